import { OutputError } from '../../contract/errors.js'
import type { OpenedOutput, OpenRequest } from '../../contract/sink.js'
import { decide } from './decide.js'
import { belongsTo, OutputFolder, STAGING, type StoredJob, SUCCESS } from './folder.js'
import type { FileSinkConfig } from './options.js'

async function reportFinished(folder: OutputFolder, job: StoredJob): Promise<OpenedOutput> {
  const { tally, files } = (await folder.readManifest(job.id))!
  for (const { name, bytes } of files) {
    if ((await folder.storage.size(name)) === bytes) continue
    throw new OutputError(
      'OUTPUT_DAMAGED',
      `This job finished earlier, but ${name} in ${folder.path} has since been removed or changed. ` +
        'Write it all again with mode overwrite.',
    )
  }
  // The earlier run may have died between its manifest and this mark.
  if ((await folder.storage.size(SUCCESS)) === undefined) await folder.tidy(job.id)
  return { state: 'complete', plan: job.plan, tally, output: { path: folder.path, files: files.length } }
}

async function resume(folder: OutputFolder, job: StoredJob): Promise<OpenedOutput> {
  const receipts = await folder.readReceipts(job.id)
  const kept = new Set([...receipts.values()].map(({ file }) => file?.name))
  for (const name of await folder.visibleNames()) {
    if (belongsTo(job.id, name) && !kept.has(name)) await folder.storage.remove(name)
  }
  await folder.storage.remove(STAGING)
  const done = new Map([...receipts].map(([unit, { tally }]) => [unit, tally]))
  return { state: 'open', jobId: job.id, plan: job.plan, done }
}

export async function openOutput({ path, mode }: FileSinkConfig, request: OpenRequest): Promise<OpenedOutput> {
  const { identity, writer, plan } = request
  const folder = new OutputFolder(path)
  const lease = folder.lease(writer)
  let decision = await decide(folder, mode, identity)
  if (decision.action === 'resume' || (decision.action === 'start' && plan)) {
    await lease.acquire()
    // Another writer may have changed the folder before the lock was ours.
    decision = await decide(folder, mode, identity)
  }
  switch (decision.action) {
    case 'ignore':
      return { state: 'ignored', output: { path, files: 0 } }
    case 'report':
      return reportFinished(folder, decision.job)
    case 'resume':
      return resume(folder, decision.job)
    case 'start': {
      if (!plan) return { state: 'new' }
      // A mark with no files beside it is left from output that was removed by hand.
      if ((await folder.visibleNames()).length === 0) await folder.storage.remove(SUCCESS)
      const job = { id: writer.id, createdAt: new Date().toISOString(), identity, mode, plan }
      await folder.writeJob(job)
      return resume(folder, job)
    }
  }
}
