import { deepStrictEqual } from 'node:assert'
import fc from 'fast-check'
import { expect, test, vi } from 'vitest'
import { Batch } from '../../src/batch/batch.js'
import { packBatch, unpackBatch } from '../../src/batch/transfer.js'
import { anyTable, SEED } from './arbitraries.js'
import { kafkaBatch } from './kafka-batch.js'

const check = (...args) => fc.assert(fc.property(...args), { seed: SEED, numRuns: 200 })
const records = () => kafkaBatch(['a', null, '', 'null'].map((value) => ({ value })))

test('gives back the rows that it was made from, for any schema', () => {
  check(anyTable, ({ schema, rows }) => {
    const batch = Batch.fromRows(rows, schema)
    deepStrictEqual(batch.toRows(), rows)
    deepStrictEqual([...batch], rows)
    for (const { name } of schema.fields) {
      const values = rows.map((row) => row[name])
      deepStrictEqual([...batch.column(name)], values)
      expect(batch.column(name).nullCount).toBe(values.filter((value) => value === null).length)
    }
  })
})

test('slices and filters as an array does, for any schema', () => {
  const index = fc.integer({ min: -22, max: 22 })
  check(anyTable, index, index, ({ schema, rows }, start, end) => {
    const slice = Batch.fromRows(rows, schema).slice(start, end)
    const keep = (_, row) => row % 3 !== 1
    deepStrictEqual(slice.toRows(), rows.slice(start, end))
    deepStrictEqual(slice.copy().toRows(), rows.slice(start, end))
    deepStrictEqual(slice.filter(keep).toRows(), rows.slice(start, end).filter(keep))
  })
})

test('crosses a thread boundary in one transferred buffer, for any schema', () => {
  check(anyTable, ({ schema, rows }) => {
    const batch = Batch.fromRows(rows, schema)
    const { packed, transfer } = packBatch(batch)
    const received = unpackBatch(structuredClone(packed, { transfer }))
    expect(transfer.map((buffer) => buffer.byteLength)).toEqual([0])
    deepStrictEqual(received.toRows(), rows)
    deepStrictEqual(batch.toRows(), rows)
  })
})

test('keeps constant columns constant through slices, filters and copies', () => {
  const batch = records()
    .slice(1)
    .filter((record) => record.value !== null)
    .copy()
  expect(batch.column('topic').data.constant).toBe(true)
  expect(batch.toRows()).toMatchObject([
    { topic: 'orders', partition: 3, offset: 2n, value: Buffer.alloc(0) },
    { topic: 'orders', partition: 3, offset: 3n, value: Buffer.from('null') },
  ])
  expect(batch.filter(() => false).toRows()).toEqual([])
})

test('gives bytes as views, while a copy survives the reuse of the memory', () => {
  const batch = records()
  const copy = batch.copy()
  const { value } = batch.row(0)
  batch.column('value').data.values.fill(0x7a)
  expect(value.toString()).toBe('z')
  expect(copy.row(0).value.toString()).toBe('a')
  expect(copy.column('value').data.values.buffer).toBe(copy.column('offset').data.values.buffer)
})

test('counts and copies only the used part of oversized buffers', () => {
  const data = { length: 2, nullCount: 0, offsets: Int32Array.of(0, 1, 3, 0, 0), values: Buffer.alloc(9999, 'x') }
  const batch = new Batch({ fields: [{ name: 'text', type: { kind: 'utf8' } }] }, [data], 2)
  expect(batch.byteLength).toBe(15)
  expect(packBatch(batch).transfer[0].byteLength).toBe(24)
})

test('indexes a column as an array, and refuses a row that is not there', () => {
  const offsets = records().column('offset')
  expect([0, -1, 4, -5].map((index) => offsets.at(index))).toEqual([0n, 3n, undefined, undefined])
  expect(() => records().row(4)).toThrow('no row 4 in a batch of 4 rows')
})

test('lists the known columns when one is unknown', () => {
  expect(() => records().column('vaule')).toThrow(/no column "vaule".*"key", "value", "topic"/)
  expect(() => records().select(['vaule'])).toThrow(/no column "vaule"/)
})

test('selects, adds and replaces columns', () => {
  const batch = records()
    .slice(0, 2)
    .select(['offset', 'topic'])
    .withColumn('price', ['1.5', null], 'DECIMAL(5,2)')
    .withColumn('offset', Int16Array.of(7, 8))
  expect(batch.schema.fields.map(({ type }) => type.kind)).toEqual(['int16', 'utf8', 'decimal'])
  expect(batch.toRows()).toEqual([
    { offset: 7, topic: 'orders', price: '1.50' },
    { offset: 8, topic: 'orders', price: null },
  ])
  expect(() => batch.withColumn('short', [1])).toThrow('"short" has 1 values, but the batch has 2 rows')
  expect(() => batch.withColumn('text', 'ab')).toThrow('"text" needs an array')
})

test('builds from columns, sharing typed arrays and converting to a given schema', () => {
  const scores = Float64Array.of(1, 2, 3, 4)
  const columns = { score: scores, at: records().column('timestamp') }
  expect(Batch.fromColumns(columns).column('score').data.values).toBe(scores)
  expect(Batch.fromColumns(columns, 'at TIMESTAMP(6), note STRING, score INT').row(1)).toEqual({
    at: 1_700_000_000_000_000n,
    note: null,
    score: 2,
  })
  expect(() => Batch.fromColumns(columns, 'score INT')).toThrow('"at" is not in the schema')
})

test('treats names that objects inherit as ordinary fields', () => {
  const batch = Batch.fromRows(JSON.parse('[{"__proto__":{"admin":true},"constructor":1},{}]'))
  expect(JSON.stringify(batch.toRows())).toBe(
    '[{"__proto__":{"admin":true},"constructor":1},{"__proto__":null,"constructor":null}]',
  )
  expect(batch.row(0).admin).toBeUndefined()
})

test('makes rows where code generation is forbidden', () => {
  const forbidden = vi.spyOn(globalThis, 'Function').mockImplementation(function refuse() {
    throw new EvalError('Code generation from strings disallowed for this context')
  })
  try {
    expect(Batch.fromRows([{ unseenName: 1 }]).toRows()).toEqual([{ unseenName: 1 }])
    expect(forbidden).toHaveBeenCalled()
  } finally {
    forbidden.mockRestore()
  }
})

test('recognises a batch from a second copy of the package', async () => {
  vi.resetModules()
  const second = await import('../../src/batch/batch.js')
  expect(second.Batch).not.toBe(Batch)
  expect(Batch.isBatch(second.Batch.fromRows([]))).toBe(true)
  expect([null, [], { ...records() }].map(Batch.isBatch)).toEqual([false, false, false])
})
