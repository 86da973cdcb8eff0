import type { Reader } from './object-reader.js'
import { ReaderIterator, readRange, valueReader } from './readers.js'
import type { ColumnData, DataType } from './types.js'

/** One column of a batch. It is a view: it shares the batch's memory, and so do the Buffers that it gives. */
export class Column<Value = unknown> implements Iterable<Value> {
  readonly length: number
  readonly nullCount: number
  readonly #read: Reader<Value>

  constructor(
    readonly type: DataType,
    /** The buffers, in Arrow's layout. */
    readonly data: ColumnData,
  ) {
    this.length = data.length
    this.nullCount = data.nullCount
    this.#read = valueReader(type, data) as Reader<Value>
  }

  /** The value in a row. As with an array, a negative index counts from the end, and one outside gives undefined. */
  at(index: number): Value | undefined {
    const row = (Math.trunc(index) || 0) + (index <= -1 ? this.length : 0)
    return row >= 0 && row < this.length ? this.#read(row) : undefined
  }

  /** Every value, in a new array. */
  toArray(): Value[] {
    return readRange(this.#read, 0, this.length)
  }

  [Symbol.iterator](): IterableIterator<Value> {
    return new ReaderIterator(this.#read, this.length)
  }
}
