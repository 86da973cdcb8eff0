import { Batch } from './batch.js'
import { copyColumns } from './memory.js'
import type { ColumnData, Schema } from './types.js'

/** A batch as structured-cloneable data, all of whose arrays view one buffer. */
export interface PackedBatch {
  readonly schema: Schema
  readonly data: readonly ColumnData[]
  readonly length: number
}

/** Copies a batch, which may be borrowed, into one buffer. Post `packed` with `transfer` as the transfer list. */
export function packBatch({ schema, data, length }: PackedBatch): { packed: PackedBatch; transfer: ArrayBuffer[] } {
  const copied = copyColumns(schema, data)
  return { packed: { schema, data: copied.data, length }, transfer: [copied.buffer] }
}

/** A view of a packed batch. */
export function unpackBatch<Row = Record<string, unknown>>({ schema, data, length }: PackedBatch): Batch<Row> {
  return new Batch(schema, data, length)
}
