import { bytesOf, childTypes, VALUE_ARRAYS, type ValueArrayType } from './layout.js'
import { sliceColumn } from './reshape.js'
import type { ColumnData, DataType, Schema, ValueArray } from './types.js'

const aligned = (bytes: number) => Math.ceil(bytes / 8) * 8

// A source may hand over arrays that are longer than its rows need.
function trimmed(schema: Schema, columns: readonly ColumnData[]): ColumnData[] {
  return columns.map((data, index) => sliceColumn(schema.fields[index]!.type, data, 0, data.length))
}

function arraysOf({ validity, offsets, values, children = [] }: ColumnData): ValueArray[] {
  return [...[validity, offsets, values].filter((array) => array !== undefined), ...children.flatMap(arraysOf)]
}

/** The bytes that the rows of these columns use. */
export function usedBytes(schema: Schema, columns: readonly ColumnData[]): number {
  return trimmed(schema, columns)
    .flatMap(arraysOf)
    .reduce((total, array) => total + array.byteLength, 0)
}

/** Copies columns into one new buffer that nothing else uses, so that it can be kept or transferred. */
export function copyColumns(
  schema: Schema,
  columns: readonly ColumnData[],
): { data: ColumnData[]; buffer: ArrayBuffer } {
  const used = trimmed(schema, columns)
  const size = used.flatMap(arraysOf).reduce((total, array) => total + aligned(array.byteLength), 0)
  // Not zeroed first, since every byte is written below.
  const memory = Buffer.allocUnsafeSlow(size)
  let position = 0

  function place(array: ValueArray, ArrayType: ValueArrayType): ValueArray {
    const start = position
    position += aligned(array.byteLength)
    memory.set(bytesOf(array), start)
    memory.fill(0, start + array.byteLength, position)
    return new ArrayType(memory.buffer, start, array.byteLength / ArrayType.BYTES_PER_ELEMENT)
  }

  function copy(type: DataType, data: ColumnData): ColumnData {
    const { validity, offsets, values, children } = data
    return {
      ...data,
      ...(validity && { validity: place(validity, Uint8Array) as Uint8Array }),
      ...(offsets && { offsets: place(offsets, Int32Array) as Int32Array }),
      ...(values && { values: place(values, VALUE_ARRAYS[type.kind] ?? Uint8Array) }),
      ...(children && { children: childTypes(type).map((child, index) => copy(child, children[index]!)) }),
    }
  }

  return {
    data: used.map((data, index) => copy(schema.fields[index]!.type, data)),
    buffer: memory.buffer as ArrayBuffer,
  }
}
