import { Batch } from '../../batch/batch.js'
import { bitAt, bitmapOf, bytesOf, childTypes, VALUE_ARRAYS } from '../../batch/layout.js'
import { offsetsOf } from '../../batch/reshape.js'
import type { ColumnData, DataType } from '../../batch/types.js'

/** For columns that fill their buffers exactly and are not constant, as those from DuckDB's vectors do. */
function concatenateColumns(type: DataType, parts: readonly ColumnData[]): ColumnData {
  const perRow = <Value>(read: (part: ColumnData, row: number) => Value) =>
    parts.flatMap((part) => Array.from({ length: part.length }, (_, row) => read(part, row)))
  const length = parts.reduce((sum, part) => sum + part.length, 0)
  const nullCount = parts.reduce((sum, part) => sum + part.nullCount, 0)
  const bitmap = (bits: boolean[]) => bitmapOf(length, (row) => bits[row]!).bitmap
  if (type.kind === 'null') return { length, nullCount }

  const validity = nullCount > 0 ? bitmap(perRow(({ validity }, row) => !validity || bitAt(validity, row))) : undefined
  const nulls = { length, nullCount, validity }
  if (type.kind === 'bool')
    return { ...nulls, values: bitmap(perRow(({ values }, row) => bitAt(values as Uint8Array, row))) }
  const sizes = parts[0]!.offsets && perRow(({ offsets }, row) => offsets![row + 1]! - offsets![row]!)
  const offsets = sizes && offsetsOf(length, (row) => sizes[row]!)
  if (parts[0]!.children) {
    const children = childTypes(type).map((child, index) =>
      concatenateColumns(
        child,
        parts.map((part) => part.children![index]!),
      ),
    )
    return { ...nulls, offsets, children }
  }
  const { buffer } = new Uint8Array(Buffer.concat(parts.map((part) => bytesOf(part.values!))))
  const Values = VALUE_ARRAYS[type.kind] ?? VALUE_ARRAYS.uint8!
  return { ...nulls, offsets, values: new Values(buffer, 0, buffer.byteLength / Values.BYTES_PER_ELEMENT) }
}

/** One batch from the batches of one result. */
export function concatenateBatches(batches: readonly Batch[]): Batch | undefined {
  const [first] = batches
  if (!first || batches.length === 1) return first
  const data = first.schema.fields.map(({ type }, index) =>
    concatenateColumns(
      type,
      batches.map((batch) => batch.data[index]!),
    ),
  )
  return new Batch(first.schema, data, data[0]!.length)
}
