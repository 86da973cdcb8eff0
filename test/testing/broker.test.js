import { once } from 'node:events'
import { errorCodes, faults, generateOrders, startBroker } from 'millrace/testing'
import { expect, test } from 'vitest'
import { connectTo, firstPartition } from './client.js'
import { brokerWithTopic, kcatRead, values } from './support.js'

// A 61-byte header and one record with a one-letter value.
const BATCH_BYTES = 69

test.each([
  ['the first batch is whole past both limits', { partitionMaxBytes: 1, maxBytes: 1 }, [BATCH_BYTES, 0]],
  ['the last batch is cut at the partition limit', { partitionMaxBytes: 80 }, [80, 80]],
  ['the reply limit is shared', { maxBytes: 3 * BATCH_BYTES + 5 }, [2 * BATCH_BYTES, BATCH_BYTES + 5]],
])('in a fetch, %s', async (_name, limits, sizes) => {
  const broker = await brokerWithTopic({}, { partitions: 2 })
  for (const partition of [0, 1]) broker.produce('t', values('a', 'b'), { partition, recordsPerBatch: 1 })
  const { topics } = await (await connectTo(broker)).fetch([0n, 0n], limits)
  expect(topics[0].partitions.map(({ records }) => records.length)).toEqual(sizes)
})

test('a fetch at the end waits for records', async () => {
  const broker = await brokerWithTopic()
  const { reached } = broker.intercept('Fetch', () => {})
  const reply = (await connectTo(broker)).fetch([0n], { maxWaitMs: 600_000 })
  await reached
  broker.produce('t', values('a'))
  expect(firstPartition(await reply).records).toHaveLength(BATCH_BYTES)
})

test('a topic made again has a new id, and the old id is unknown', async () => {
  const broker = await brokerWithTopic()
  const client = await connectTo(broker)
  const [{ topicId: oldId }] = (await client.metadata()).topics
  broker.deleteTopic('t')
  const newId = broker.createTopic('t')
  expect(firstPartition(await client.fetch([0n], { topicId: oldId })).errorCode).toBe(errorCodes.UNKNOWN_TOPIC_ID)
  expect(firstPartition(await client.fetch([0n], { topicId: newId })).errorCode).toBe(0)
  expect(broker.requests.at(-1)).toMatchObject({ api: 'Fetch', version: 13, body: { topics: [{ name: 't' }] } })
})

test('a topic is created on request only when both sides allow it', async () => {
  const client = await connectTo(await brokerWithTopic({ autoCreateTopics: true }))
  expect((await client.metadata('new', false)).topics[0].errorCode).toBe(errorCodes.UNKNOWN_TOPIC_OR_PARTITION)
  expect((await client.metadata('new', true)).topics[0].partitions).toHaveLength(1)
})

test('offsets are listed by sentinel, time and isolation, within what retention left', async () => {
  const broker = await brokerWithTopic()
  broker.produce(
    't',
    [10, 30, 20].map((timestamp) => ({ timestamp })),
  )
  broker.produce('t', [{ timestamp: 40 }], { transaction: broker.beginTransaction() })
  broker.deleteRecords('t', 0, 1n)
  const client = await connectTo(broker)
  const offsets = []
  for (const query of [[-2n], [-1n], [-1n, 1], [0n], [20n], [40n], [40n, 1], [41n], [-3n]]) {
    offsets.push((await client.listOffset(...query)).offset)
  }
  expect(offsets).toEqual([1n, 4n, 3n, 1n, 1n, 3n, -1n, -1n, 3n])
  for (const outside of [0n, 5n]) {
    expect(firstPartition(await client.fetch([outside])).errorCode).toBe(errorCodes.OFFSET_OUT_OF_RANGE)
  }
})

test('a fetch lists only the aborted transactions that overlap it', async () => {
  const broker = await brokerWithTopic()
  for (const producerId of [7n, 8n, 7n]) {
    const transaction = broker.beginTransaction({ producerId })
    broker.produce('t', values('a'), { transaction })
    transaction.abort()
  }
  const reply = await (await connectTo(broker)).fetch([3n], { isolationLevel: 1, partitionMaxBytes: 1 })
  expect(firstPartition(reply).abortedTransactions).toEqual([{ producerId: 8n, firstOffset: 2n }])
})

test('raw batches move to the end of the log, and their markers count', async () => {
  const broker = await brokerWithTopic()
  const transaction = broker.beginTransaction()
  broker.produce('t', values('dropped'), { transaction })
  transaction.abort()
  broker.produce('t', values('kept'))
  const { records } = firstPartition(await (await connectTo(broker)).fetch([0n]))
  expect(broker.appendRawBatch('t', 0, records)).toEqual({ from: 3n, until: 6n })
  expect(await kcatRead(broker, '%o %s')).toEqual(['2 kept', '5 kept'])
  expect(() => broker.appendRawBatch('t', 0, records, { keepOffsets: true })).toThrow('Offset 0 is taken')
})

test('a stopped node leaves its partitions leaderless, and a moved leader fences the old epoch', async () => {
  const broker = await brokerWithTopic({ nodes: 2 })
  const [first, second] = [await connectTo(broker, 0), await connectTo(broker, 1)]
  await broker.stopNode(0)
  expect(await first.metadata()).toBe('closed')
  expect(firstPartition(await second.metadata())).toMatchObject({ leaderId: -1, errorCode: 5 })
  broker.moveLeader('t', 0, 1)
  await broker.startNode(0)
  expect(firstPartition(await (await connectTo(broker, 0)).fetch([0n])).errorCode).toBe(
    errorCodes.NOT_LEADER_OR_FOLLOWER,
  )
  expect(firstPartition(await second.fetch([0n], { currentLeaderEpoch: 0 })).errorCode).toBe(
    errorCodes.FENCED_LEADER_EPOCH,
  )
  expect(firstPartition(await second.fetch([0n], { currentLeaderEpoch: 1 })).errorCode).toBe(0)
})

test('counted hooks run in order before a standing one, and touch only the chosen partition', async () => {
  const broker = await brokerWithTopic({}, { partitions: 2 })
  broker.intercept('Metadata', faults.partitionError(56, { partition: 1 }))
  broker.intercept('Metadata', faults.disconnect(), { times: 1, when: ({ version }) => version === 0 })
  broker.intercept('Metadata', faults.partitionError('LEADER_NOT_AVAILABLE'), { times: 1 })
  broker.intercept('ListOffsets', faults.partitionError('OFFSET_NOT_AVAILABLE', { topic: 't' }))
  const client = await connectTo(broker)
  const codes = async () => (await client.metadata()).topics[0].partitions.map(({ errorCode }) => errorCode)
  expect([await codes(), await codes()]).toEqual([
    [5, 5],
    [0, 56],
  ])
  expect(await client.listOffset(-1n)).toMatchObject({ errorCode: 78, offset: -1n })
  expect(await client.send('Metadata', 0, { topics: [] })).toBe('closed')
})

test('a stalled request gets no answer until its socket is dropped', async () => {
  const broker = await brokerWithTopic()
  const { reached } = broker.intercept('Fetch', faults.stall())
  const reply = (await connectTo(broker)).fetch([0n])
  await reached
  expect((await (await connectTo(broker)).metadata()).brokers).toHaveLength(1)
  expect(broker.nodes[0].connections).toBe(2)
  broker.dropConnections()
  expect(await reply).toBe('closed')
})

test('an error thrown by a hook is reported by close', async () => {
  const broker = await brokerWithTopic()
  broker.intercept('Metadata', () => Promise.reject(new Error('from the hook')))
  expect(await (await connectTo(broker)).metadata()).toBe('closed')
  await expect(broker.close()).rejects.toThrow('from the hook')
})

test('a version not on offer, bytes that are no request, and idling each close the socket', async () => {
  const broker = await brokerWithTopic({ apiVersions: { Metadata: 5 } })
  expect(await (await connectTo(broker)).metadata()).toBe('closed')
  const { socket } = await connectTo(broker)
  socket.write('GET / HTTP/1.1\r\n')
  await once(socket, 'close')
  await once((await connectTo(await brokerWithTopic({ maxIdleMs: 20 }))).socket, 'close')
})

test('the request log keeps only the latest entries', async () => {
  const broker = await brokerWithTopic({ logLimit: 3 })
  const client = await connectTo(broker)
  for (const name of 'abcde') await client.metadata(name)
  expect(broker.requests.map(({ body }) => body.topics[0].name)).toEqual(['c', 'd', 'e'])
})

test('misuse names the fix and writes nothing', async () => {
  const broker = await brokerWithTopic()
  const ended = broker.beginTransaction()
  ended.commit()
  expect(() => broker.produce('missing', [])).toThrow('Call createTopic')
  expect(() => broker.produce('t', [], { partition: 1 })).toThrow('Use 0 to 0')
  expect(() => broker.produce('t', values('a', {}), { recordsPerBatch: 1 })).toThrow('Pass text, bytes or null')
  expect(() => broker.produce('t', [{ offset: 5n }, { offset: 5n }])).toThrow('Offsets must rise')
  expect(() => broker.produce('t', values('a'), { compression: 'xz' })).toThrow('Use one of none')
  expect(() => broker.produce('t', values('a'), { transaction: ended })).toThrow('Call beginTransaction')
  expect(broker.describePartition('t').endOffset).toBe(0n)
  await expect(startBroker({ apiVersions: { Fetch: 3 } })).rejects.toThrow('from 4 to 13')
})

test('orders are JSON, and depend only on the seed', () => {
  const orders = generateOrders(50, 7)
  expect(generateOrders(50, 7)).toEqual(orders)
  expect(generateOrders(50, 8)).not.toEqual(orders)
  const { key, value, timestamp } = orders[49]
  expect(JSON.parse(value)).toMatchObject({ orderId: 50, customerId: key, placedAt: timestamp })
})
