import { crc32c } from '@node-rs/crc32'
import type { Codec } from './compression.js'
import type { Stamp } from './session.js'
import type { Workspace } from './workspace.js'

export const BATCH_HEADER_BYTES = 61

const AT = {
  length: 8,
  leaderEpoch: 12,
  magic: 16,
  crc: 17,
  attributes: 21,
  lastOffsetDelta: 23,
  baseTimestamp: 27,
  maxTimestamp: 35,
  producerId: 43,
  epoch: 51,
  baseSequence: 53,
  count: 57,
} as const
const TRANSACTIONAL = 0x10

/** Writes `count` linked rows as a batch at `out`, and gives a view of it. It lacks what `sealBatch` adds. */
export function encodeBatch(workspace: Workspace, codec: Codec, out: number, row: number, count: number): Buffer {
  const { kernel, memory, scratch } = workspace
  const records = out + BATCH_HEADER_BYTES
  const end = codec.compress
    ? codec.compress(workspace, records, scratch.start, kernel.writeRecords(scratch.start, row, count) - scratch.start)
    : kernel.writeRecords(records, row, count)
  const batch = memory.subarray(out, end)
  batch.writeBigInt64BE(0n, 0)
  batch.writeInt32BE(batch.length - AT.leaderEpoch, AT.length)
  batch.writeInt32BE(-1, AT.leaderEpoch)
  batch.writeInt8(2, AT.magic)
  batch.writeInt16BE(codec.id, AT.attributes)
  batch.writeInt32BE(count - 1, AT.lastOffsetDelta)
  batch.writeBigInt64BE(kernel.baseTimestamp.value, AT.baseTimestamp)
  batch.writeBigInt64BE(kernel.maxTimestamp.value, AT.maxTimestamp)
  batch.writeInt32BE(count, AT.count)
  return batch
}

/** Adds the producer's mark, which is known only once the batch before is acknowledged, and the checksum. */
export function sealBatch(batch: Buffer, stamp: Stamp | undefined): void {
  if (stamp?.session.transactionalId !== undefined) batch[AT.attributes + 1]! |= TRANSACTIONAL
  batch.writeBigInt64BE(stamp?.session.producerId ?? -1n, AT.producerId)
  batch.writeInt16BE(stamp?.session.epoch ?? -1, AT.epoch)
  batch.writeInt32BE(stamp?.sequence ?? -1, AT.baseSequence)
  batch.writeUInt32BE(crc32c(batch.subarray(AT.attributes)), AT.crc)
}
