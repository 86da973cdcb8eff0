import { createHash } from 'node:crypto'
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { CACHE } from './paths.js'

/**
 * A folder in the cache that `fill(folder)` makes once for the given `contents`. It is renamed into place, so an
 * interrupted run leaves nothing that looks complete, and of two processes that fill it at once, the first wins.
 */
export function cachedFolder(name, contents, fill) {
  const hash = createHash('sha256')
  for (const content of contents) hash.update(content)
  const folder = join(CACHE, `${name}-${hash.digest('hex').slice(0, 12)}`)
  if (existsSync(folder)) return folder
  const staged = `${folder}.${process.pid}.tmp`
  mkdirSync(staged, { recursive: true })
  try {
    fill(staged)
    renameSync(staged, folder)
  } catch (error) {
    if (!existsSync(folder)) throw error
  } finally {
    rmSync(staged, { recursive: true, force: true })
  }
  return folder
}
