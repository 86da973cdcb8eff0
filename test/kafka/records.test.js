import { randomBytes } from 'node:crypto'
import { faults } from 'millrace/testing'
import { expect, test } from 'vitest'
import { createTopic, generate, javaConsume, kcat, produce } from '../support/kafka.js'
import {
  BATCH_BY_BATCH,
  CRAMPED,
  comparable,
  embedded,
  failureOf,
  fetchesFrom,
  ownDriver,
  readAll,
  real,
  sharedDriver,
  span,
  values,
} from './support.js'

const driver = sharedDriver()
const CODECS = ['none', 'gzip', 'snappy', 'lz4', 'zstd']

async function expectSameAsJava(topic, count, reader = driver) {
  const { rows } = await readAll(reader, real(topic, { includeHeaders: true }))
  expect(rows).toHaveLength(count)
  expect(comparable(rows)).toEqual(comparable(await javaConsume(topic)))
}

test.each(CODECS)('reads what the Java producer wrote with %s, in batches of several blocks', async (compression) => {
  const topic = await createTopic({ partitions: 2 })
  await generate(topic, { count: 3000, valueBytes: 300, compression, batchBytes: 256 * 1024 })
  await expectSameAsJava(topic, 3000)
})

test.each(CODECS)('reads what kcat wrote with %s', async (codec) => {
  const topic = await createTopic({ partitions: 2 })
  const input = values(3000, (index) => `k${index}:${'event '.repeat(20)}${index}\n`)
    .map(({ value }) => value)
    .join('')
  await kcat(['-P', '-t', topic, '-K:', '-X', `compression.codec=${codec}`, '-H', 'from=kcat'], { input })
  await expectSameAsJava(topic, 3000)
})

test('keeps null, empty and "null" apart, and repeated or awkward header names in order', async () => {
  const topic = await createTopic()
  const headers = [
    ['h', null],
    ['h', ''],
    ['constructor', 'null'],
    ['__proto__', 'x'],
  ]
  await produce(
    topic,
    [null, '', 'null'].map((bytes) => ({ key: bytes, value: bytes, headers })),
  )
  await expectSameAsJava(topic, 3)
})

test('gives log append times, and create times from zero to the far future', async () => {
  const [created, appended] = await Promise.all([
    createTopic({ config: { 'message.timestamp.after.max.ms': '9223372036854775807' } }),
    createTopic({ config: { 'message.timestamp.type': 'LogAppendTime' } }),
  ])
  await produce(
    created,
    [2n ** 60n + 1n, 0n, 5n].map((timestamp) => ({ value: 'v', timestamp })),
  )
  await produce(appended, values(3), { compression: 'lz4' })
  await expectSameAsJava(created, 3)
  await expectSameAsJava(appended, 3)
})

test('delivers records larger than the fetch size and the whole memory budget', async () => {
  const topic = await createTopic({ partitions: 2 })
  const big = randomBytes(6 * 1024 * 1024)
  await produce(topic, [{ value: 'before' }, { value: big }, { value: 'after' }, { partition: 1, value: big }])
  await expectSameAsJava(topic, 4, ownDriver(CRAMPED))
})

test('names maxBatchBytes when a batch decompresses to more than it allows', async () => {
  const topic = await createTopic()
  await produce(topic, [{ value: Buffer.alloc(4 * 1024 * 1024) }], { compression: 'zstd' })
  await expectSameAsJava(topic, 1)
  const error = await failureOf(readAll(driver, real(topic, { maxBatchBytes: '1MiB' })))
  expect(error.message).toContain('maxBatchBytes')
})

test('keeps offsets above 2^53 exact', async () => {
  const startOffset = 2n ** 62n + 1n
  const { options } = await embedded({ count: 25, startOffset })
  const { offsets } = await readAll(driver, { ...options, ...BATCH_BY_BATCH, minPartitions: 3 })
  expect(offsets).toEqual(span(0, 25).map((index) => startOffset + index))
})

test('fetches a batch with a wrong CRC again, each time that one comes', async () => {
  const { broker, options } = await embedded()
  broker.intercept('Fetch', faults.corrupt(), { times: 1, when: fetchesFrom(30n) })
  broker.intercept('Fetch', faults.corrupt(), { times: 1, when: fetchesFrom(90n) })
  const { rows, report } = await readAll(driver, { ...options, ...BATCH_BY_BATCH })
  expect(rows.map(({ value }) => ({ value: String(value) }))).toEqual(values(100))
  expect(report.retries).toBe(2)
})

test('never delivers a batch whose CRC is wrong twice, and says where it is', async () => {
  const { broker, options } = await embedded()
  const hook = broker.intercept('Fetch', faults.corrupt(), {
    when: (request) => fetchesFrom(30n)(request) && !fetchesFrom(31n)(request),
  })
  const seen = []
  const iterate = async () => {
    for await (const { offset } of driver.read('kafka', { ...options, ...BATCH_BY_BATCH })) seen.push(offset)
  }
  const error = await failureOf(iterate())
  expect(error).toMatchObject({
    name: 'CorruptDataError',
    code: 'CRC_MISMATCH',
    message: expect.stringMatching(/t\b.*0.*30|30.*t\b.*0/),
  })
  expect(seen.filter((offset) => offset >= 30n)).toEqual([])
  expect(hook.calls).toBe(2)
})
