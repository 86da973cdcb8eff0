// Each of these may be repeated, since an executor can die before it answers.
import type { PlannedBatch, StreamOffsets } from '../contract/checkpoint.js'
import type { WorkOf } from '../contract/messages.js'
import { writeStored } from '../storage/stored-json.js'
import { type CheckpointFolder, cutsName, digestOf, RETAINED_BATCHES, type StoredCuts } from './folder.js'
import { COMMIT_ENTRY, formatOffsetEntry, formatStart } from './log-format.js'

export async function recordQueryId(folder: CheckpointFolder, id: string): Promise<void> {
  if ((await folder.text('metadata')) === undefined) await folder.create('metadata', JSON.stringify({ id }))
}

export function recordStart(folder: CheckpointFolder, offsets: StreamOffsets): Promise<void> {
  return folder.create('sources/0/0', formatStart(offsets))
}

/** The cuts come first, so that an entry of ours is never found without them. */
export async function recordPlan(folder: CheckpointFolder, { batch, entry }: WorkOf<'plan-batch'>): Promise<void> {
  await folder.lease.check()
  const name = `offsets/${batch.batchId}`
  if (!entry) return recordCuts(folder, batch, (await folder.text(name)) ?? '')
  const text = formatOffsetEntry(entry.style, batch.end.offsets, entry.timeMs)
  if (!(await folder.lacks(name, text))) return
  await recordCuts(folder, batch, text)
  await folder.create(name, text)
}

function recordCuts({ storage }: CheckpointFolder, { batchId, end, units }: PlannedBatch, entry: string) {
  const cuts: StoredCuts = { offsetsSha256: digestOf(entry), topicIds: [...end.topicIds], units }
  return writeStored(storage, cutsName(batchId), cuts, { durable: true })
}

export async function recordCommit(folder: CheckpointFolder, batchId: number): Promise<void> {
  const expired = batchId - RETAINED_BATCHES - 1
  await Promise.all([folder.create(`commits/${batchId}`, COMMIT_ENTRY), expired >= 0 && folder.removeBatch(expired)])
}
