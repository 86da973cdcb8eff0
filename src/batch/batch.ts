import type { ColumnData, Schema } from './types.js'

export class Batch<Row = Record<string, unknown>> {
  declare readonly rowType?: Row
  constructor(
    readonly schema: Schema,
    /** The buffers of each field, in the schema's order. */
    readonly data: readonly ColumnData[],
    readonly length: number,
  ) {}
}
