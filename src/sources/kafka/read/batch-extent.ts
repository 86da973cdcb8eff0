const LENGTH_AT = 8
const LENGTH_END = 12
const MAGIC_AT = 16
const HEADER_BYTES = 61

export interface BatchExtent {
  /** The size of the first batch, even if it is cut short. 0 if that cannot be seen. */
  readonly firstBatchBytes: number
  /** The size of the whole batches. */
  readonly wholeBytes: number
  /** The first batch's first offset, which may lie before the one that was asked for. */
  readonly baseOffset: bigint | undefined
}

/** Measures one partition's records by their length fields, for sizing fetches. The decoder does the validating. */
export function measureBatches(reply: Buffer, start: number, end: number): BatchExtent {
  const sizeAt = (at: number) =>
    at + LENGTH_END > end ? 0 : LENGTH_END + Math.max(0, reply.readInt32BE(at + LENGTH_AT))
  let at = start
  for (let size = sizeAt(at); size > 0 && at + size <= end; size = sizeAt(at)) at += size
  const hasHeader = start + HEADER_BYTES <= end && reply[start + MAGIC_AT] === 2
  return {
    firstBatchBytes: sizeAt(start),
    wholeBytes: at - start,
    baseOffset: hasHeader ? reply.readBigInt64BE(start) : undefined,
  }
}
