// Vitest's global set-up: uses the servers of `npm run services start`, or starts some for this run alone.
import { join } from 'node:path'
import { CACHE } from './paths.js'
import { DETACHED_FOLDER, detachedServicesAreLive, startServices, stateFile } from './services.js'

export default async function setUp(project) {
  const reuse = await detachedServicesAreLive()
  const folder = reuse ? DETACHED_FOLDER : join(CACHE, `run-${process.pid}`)
  const stop = reuse ? undefined : await startServices(folder)
  project.provide('servicesFile', stateFile(folder))
  return stop
}
