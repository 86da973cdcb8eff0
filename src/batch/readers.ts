import { formatDecimal, unscaledAt } from './decimal.js'
import { bitAt, bytesOf } from './layout.js'
import { objectReader, type Reader } from './object-reader.js'
import { MS_PER_DAY } from './temporal.js'
import type { ColumnData, DataType, Field } from './types.js'

type BufferView = new (buffer: ArrayBufferLike, byteOffset: number, length: number) => Buffer

// The class behind `subarray`: it makes a Buffer without the argument checks that cost more than the view itself.
const BufferView = (Buffer as unknown as { [Symbol.species]: BufferView })[Symbol.species]

/** Reads a column's values as JavaScript values. The choice of how is made here, once, and not for each row. */
export function valueReader(type: DataType, data: ColumnData): Reader {
  if (data.nullCount === data.length) return () => null
  const read = presentReader(type, data)
  if (data.constant) {
    const value = read(0)
    // Objects can be changed, so rows do not share one.
    return typeof value === 'object' ? () => read(0) : () => value
  }
  const { validity } = data
  return validity && data.nullCount > 0 ? (row) => (bitAt(validity, row) ? read(row) : null) : read
}

/** Reads columns side by side, as one plain object for each row. */
export function rowReader(fields: readonly Field[], columns: readonly ColumnData[]): Reader {
  return objectReader(
    fields.map((field) => field.name),
    fields.map((field, index) => valueReader(field.type, columns[index]!)),
  )
}

export function readRange<Value>(read: Reader<Value>, start: number, end: number): Value[] {
  const values = new Array<Value>(end - start)
  for (let row = start; row < end; row++) values[row - start] = read(row)
  return values
}

function presentReader(type: DataType, data: ColumnData): Reader {
  const values = data.values!
  const offsets = data.offsets!
  switch (type.kind) {
    case 'null':
      return () => null
    case 'bool':
      return (row) => bitAt(values as Uint8Array, row)
    case 'utf8': {
      const bytes = bytesOf(values)
      return (row) => bytes.toString(undefined, offsets[row], offsets[row + 1])
    }
    case 'binary': {
      const { buffer, byteOffset } = values
      return (row) => new BufferView(buffer, byteOffset + offsets[row]!, offsets[row + 1]! - offsets[row]!)
    }
    case 'date':
      return (row) => new Date((values[row] as number) * MS_PER_DAY)
    case 'decimal':
      return (row) => formatDecimal(unscaledAt(values as BigUint64Array, row), type.scale)
    case 'list': {
      const element = valueReader(type.element, data.children![0]!)
      return (row) => readRange(element, offsets[row]!, offsets[row + 1]!)
    }
    case 'struct':
      return rowReader(type.fields, data.children ?? [])
    case 'map': {
      const key = valueReader(type.key, data.children![0]!)
      const value = valueReader(type.value, data.children![1]!)
      return (row) => new Map(readRange((entry) => [key(entry), value(entry)], offsets[row]!, offsets[row + 1]!))
    }
    // The common arrays each get a function of their own, which V8 then compiles for that one kind of array.
    case 'int32':
      return (row) => values[row]
    case 'int64':
    case 'time':
    case 'timestamp':
      return (row) => values[row]
    case 'float64':
      return (row) => values[row]
    default:
      return (row) => values[row]
  }
}

/** Iterates without a generator, which V8 cannot inline into the caller's loop. */
export class ReaderIterator<Value> implements IterableIterator<Value> {
  #next = 0
  readonly #read: Reader<Value>
  readonly #length: number

  constructor(read: Reader<Value>, length: number) {
    this.#read = read
    this.#length = length
  }

  next(): IteratorResult<Value> {
    const done = this.#next >= this.#length
    return { done, value: done ? undefined : this.#read(this.#next++) } as IteratorResult<Value>
  }

  [Symbol.iterator](): this {
    return this
  }
}
