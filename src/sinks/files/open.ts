import { OutputError } from '../../contract/errors.js'
import type { OpenedOutput, OpenRequest } from '../../contract/sink.js'
import { type Decision, decide } from './decide.js'
import { OutputFolder, STAGING, SUCCESS } from './folder.js'
import type { FileSinkConfig, SaveMode } from './options.js'
import { belongsTo, loadTally, replay, type StoredJob } from './state.js'

async function reportFinished(folder: OutputFolder, job: StoredJob, tidy: boolean): Promise<OpenedOutput> {
  const { tally, files, more = [] } = (await folder.readManifest(job.id))!
  for (const { name, bytes } of files) {
    if ((await folder.storage.size(name)) === bytes) continue
    throw new OutputError(
      'OUTPUT_DAMAGED',
      `This job finished earlier, but ${name} in ${folder.path} has since been removed or changed. ` +
        'Write it all again with mode overwrite.',
    )
  }
  if (tidy) await folder.tidy(job.id)
  const output = { path: folder.path, files: files.length }
  const plan = { ...job.plan, units: [...job.plan.units, ...more.map((split) => [split])] }
  return { state: 'complete', plan, tally: loadTally(tally), output }
}

async function resume(folder: OutputFolder, job: StoredJob): Promise<OpenedOutput> {
  // First, since it takes from an earlier writer, if that was only paused, all that it could still publish.
  await folder.storage.remove(STAGING)
  const receipts = await folder.readReceipts(job.id)
  // What lies past the known units came from a unit that must be read again, and may then name other splits. The empty
  // file of a job with no rows lies there too.
  const { length } = replay(job.plan, receipts).units
  const strays = [...receipts].filter(([unit]) => unit >= length)
  await folder.removeUnits(job.id, strays)
  for (const [unit] of strays) receipts.delete(unit)
  const kept = new Set([...receipts.values()].map(({ file }) => file?.name))
  for (const name of await folder.visibleNames()) {
    if (belongsTo(job.id, name) && !kept.has(name)) await folder.storage.remove(name)
  }
  const done = new Map([...receipts].map(([unit, { tally }]) => [unit, loadTally(tally)]))
  const more = new Map([...receipts].map(([unit, receipt]) => [unit, receipt.more ?? []]))
  return { state: 'open', jobId: job.id, plan: job.plan, done, more }
}

async function carryOut(
  folder: OutputFolder,
  decision: Decision,
  opening: OpenRequest & { mode: SaveMode; createdFolders: number },
): Promise<OpenedOutput> {
  const { identity, writer, plan, replaces, mode, createdFolders } = opening
  switch (decision.action) {
    case 'ignore':
      return { state: 'ignored', output: { path: folder.path, files: 0 } }
    case 'report':
    case 'tidy':
      return reportFinished(folder, decision.job, decision.action === 'tidy')
    case 'resume':
      if (decision.job.id !== replaces) return resume(folder, decision.job)
      await folder.removeJob(replaces)
      return carryOut(folder, { action: 'start' }, { ...opening, createdFolders: decision.job.createdFolders })
    case 'start': {
      if (!plan) return { state: 'new' }
      // A mark with no files beside it is left from output that was removed by hand.
      if ((await folder.visibleNames()).length === 0) await folder.storage.remove(SUCCESS)
      const job = { id: writer.id, createdAt: new Date().toISOString(), identity, mode, createdFolders, plan }
      await folder.writeJob(job)
      return resume(folder, job)
    }
  }
}

export async function openOutput({ path, mode }: FileSinkConfig, request: OpenRequest): Promise<OpenedOutput> {
  const folder = new OutputFolder(path)
  const decision = await decide(folder, mode, request.identity)
  const opening = { ...request, mode, createdFolders: await folder.missingLevels() }
  const writes = decision.action === 'start' ? request.plan : ['resume', 'tidy'].includes(decision.action)
  if (!writes) return carryOut(folder, decision, opening)
  const lease = folder.lease(request.writer)
  try {
    await lease.acquire()
    // Another writer may have changed the folder before the lock was ours.
    return await carryOut(folder, await decide(folder, mode, request.identity), opening)
  } catch (error) {
    await lease.release().catch(() => {})
    await folder.removeEmptyFolders(request.writer.id, opening.createdFolders)
    throw error
  }
}
