import { deepStrictEqual } from 'node:assert'
import * as arrow from '@uwdata/flechette'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Batch } from '../../src/batch/batch.js'
import { anyTable, SEED } from './arbitraries.js'
import { kafkaBatch } from './kafka-batch.js'

// Flechette drops a byte order mark from the start of a field's name.
const portable = anyTable.filter(({ schema }) => !JSON.stringify(schema).includes('"\ufeff'))

test('round-trips any schema through a table and through IPC', () => {
  const property = fc.property(portable, fc.nat(3), ({ schema, rows }, start) => {
    const batch = Batch.fromRows(rows, schema).slice(start)
    for (const back of [Batch.fromArrow(batch.toArrow()), Batch.fromArrow(batch.toArrowIPC())]) {
      deepStrictEqual(back.schema, schema)
      deepStrictEqual(back.toRows(), rows.slice(start))
    }
  })
  fc.assert(property, { seed: SEED, numRuns: 200 })
})

test('gives Arrow readers every row of a constant column, and exact offsets', () => {
  const batch = kafkaBatch([{ headers: null }, { offset: 2n ** 62n + 1n, headers: [{ key: 'h', value: null }] }])
  const expected = { topic: 'orders', partition: 3, offset: 2n ** 62n + 1n, headers: [{ key: 'h', value: null }] }
  expect(batch.toArrow().at(1)).toMatchObject(expected)
  expect(arrow.tableFromIPC(batch.toArrowIPC(), { useBigInt: true }).at(1)).toMatchObject(expected)
})

test.each([
  ['dictionary', arrow.dictionary(arrow.utf8()), ['a', null, 'b', 'a']],
  ['large text', arrow.largeUtf8(), ['a', null, 'é']],
  ['large list', arrow.largeList(arrow.int32()), [[1], null, [2, 3]]],
  ['fixed-size list', arrow.fixedSizeList(arrow.int8(), 2), [[1, 2], null, [3, 4]]],
  ['fixed-size binary', arrow.fixedSizeBinary(1), [Buffer.of(1), null, Buffer.of(2)]],
  ['half float', arrow.float16(), [0.5, null, -2]],
  ['date in milliseconds', arrow.dateMillisecond(), [new Date(0), null, new Date('2024-02-29')]],
  ['time in seconds', arrow.timeSecond(), [1, null, 2], [1_000_000n, null, 2_000_000n]],
  ['timestamp in seconds', arrow.timestamp(arrow.TimeUnit.SECOND), [1000, null, 2000], [1000n, null, 2000n]],
  ['32-bit decimal', arrow.decimal32(5, 2), [125n, null, -200n], ['1.25', null, '-2.00']],
  ['256-bit decimal', arrow.decimal256(20, 2), [125n, null, -200n], ['1.25', null, '-2.00']],
])('reads an Arrow %s that comes in several record batches', (_, type, values, expected = values) => {
  const table = arrow.tableFromArrays({ x: values }, { types: { x: type }, maxBatchRows: 2 })
  expect(Batch.fromArrow(table).column('x').toArray()).toEqual(expected)
  expect(Batch.fromArrow(arrow.tableToIPC(table)).column('x').toArray()).toEqual(expected)
})

test('names the field whose Arrow type a batch cannot hold', () => {
  const table = arrow.tableFromArrays({ wait: [1] }, { types: { wait: arrow.duration() } })
  expect(() => Batch.fromArrow(table)).toThrow('"wait" has the Arrow type Duration')
})

test('refuses what is not Arrow', () => {
  expect(() => Batch.fromArrow(Buffer.from('not Arrow at all'))).toThrow('not Arrow IPC')
  expect(() => Batch.fromArrow([{ a: 1 }])).toThrow('Expected a Flechette table')
})
