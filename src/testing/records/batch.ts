import { crc32c } from '@node-rs/crc32'
import { ByteReader } from '../wire/bytes.js'
import { COMPRESSIONS, decompress } from './codecs.js'

/** Where each field of a record batch's header starts. */
export const AT = {
  baseOffset: 0,
  length: 8,
  leaderEpoch: 12,
  magic: 16,
  crc: 17,
  attributes: 21,
  lastOffsetDelta: 23,
  baseTimestamp: 27,
  maxTimestamp: 35,
  producerId: 43,
  producerEpoch: 51,
  baseSequence: 53,
  recordCount: 57,
  records: 61,
} as const

export const ATTRIBUTE = { compression: 0x07, logAppendTime: 0x08, transactional: 0x10, control: 0x20 } as const
export const MARKER = { abort: 0, commit: 1 } as const
export const MAGIC = 2

export interface TimedOffset {
  offset: bigint
  timestamp: bigint
}

export const checksumOf = (batch: Buffer) => crc32c(batch.subarray(AT.attributes))
export const declaredSize = (batch: Buffer) => AT.leaderEpoch + batch.readInt32BE(AT.length)
export const hasAttribute = (batch: Buffer, flag: number) => (batch.readInt16BE(AT.attributes) & flag) !== 0
export const baseOffsetOf = (batch: Buffer) => batch.readBigInt64BE(AT.baseOffset)
export const lastOffsetOf = (batch: Buffer) => baseOffsetOf(batch) + BigInt(batch.readInt32BE(AT.lastOffsetDelta))
export const maxTimestampOf = (batch: Buffer) => batch.readBigInt64BE(AT.maxTimestamp)
export const producerIdOf = (batch: Buffer) => batch.readBigInt64BE(AT.producerId)

/** Cuts batches that lie end to end. One whose length cannot be right keeps all the remaining bytes. */
export function splitBatches(bytes: Buffer): Buffer[] {
  const batches: Buffer[] = []
  for (let rest = bytes; rest.length > 0; rest = rest.subarray(batches.at(-1)!.length)) {
    const size = declaredSize(rest)
    batches.push(size >= AT.records && rest.length - size >= AT.records ? rest.subarray(0, size) : rest)
  }
  return batches
}

/** The offset, time and key of each record. */
export function* recordsOf(batch: Buffer): Generator<TimedOffset & { key: Buffer }> {
  const compression = COMPRESSIONS[batch.readInt16BE(AT.attributes) & ATTRIBUTE.compression]
  if (!compression) throw new RangeError('The batch names an unknown compression.')
  const input = new ByteReader(decompress(compression, batch.subarray(AT.records)))
  for (let remaining = batch.readInt32BE(AT.recordCount); remaining > 0; remaining--) {
    const record = new ByteReader(input.take(Number(input.signedVarint())).subarray(1))
    const createdAt = BigInt.asIntN(64, batch.readBigInt64BE(AT.baseTimestamp) + record.signedVarint())
    yield {
      timestamp: hasAttribute(batch, ATTRIBUTE.logAppendTime) ? maxTimestampOf(batch) : createdAt,
      offset: baseOffsetOf(batch) + record.signedVarint(),
      key: record.take(Math.max(0, Number(record.signedVarint()))),
    }
  }
}

/** The marker's type, if the batch ends a transaction. */
export function markerOf(batch: Buffer): number | undefined {
  if (!hasAttribute(batch, ATTRIBUTE.control)) return undefined
  const [record] = recordsOf(batch)
  return record && record.key.length >= 4 ? record.key.readInt16BE(2) : undefined
}
