import { faults, generateOrders } from 'millrace/testing'
import { expect, test } from 'vitest'
import { brokerWithTopic, kcat, kcatRead, values } from './support.js'

const CODECS = ['none', 'gzip', 'snappy', 'lz4', 'zstd']

test('kcat lists the nodes and the leaders', async () => {
  const broker = await brokerWithTopic({ nodes: 3 }, { partitions: 4 })
  broker.moveLeader('t', 3, 2)
  const listing = (await kcat(broker, ['-L'])).join('\n')
  expect(listing).toContain('3 brokers')
  expect([...listing.matchAll(/leader (\d)/g)].map((match) => match[1])).toEqual(['0', '1', '2', '2'])
})

test.each(CODECS)('kcat reads, and seeks by time in, what produce wrote with %s', async (compression) => {
  const broker = await brokerWithTopic()
  const orders = generateOrders(3000)
  broker.produce('t', orders, { compression, recordsPerBatch: 1100 })
  const expected = orders.map(({ key, value, timestamp }, offset) => `${offset} ${timestamp} ${key} ${value}`)
  expect(await kcatRead(broker, '%o %T %k %s')).toEqual(expected)
  expect(await kcat(broker, ['-Q', '-t', `t:0:${orders[2000].timestamp}`])).toEqual(['t [0] offset 2000'])
})

test.each(CODECS)('kcat writes with %s as an idempotent producer, and reads it back', async (codec) => {
  const broker = await brokerWithTopic({ nodes: 2 }, { partitions: 2 })
  const lines = generateOrders(2000).map(({ value }) => value)
  const codecIds = new Set()
  broker.intercept('Produce', ({ body }) => void codecIds.add(body.topics[0].partitions[0].records[22] & 7))
  await kcat(broker, ['-P', '-t', 't', '-p', '1', '-z', codec, '-X', 'enable.idempotence=true'], lines.join('\n'))
  expect(codecIds).toContain(CODECS.indexOf(codec))
  expect(await kcatRead(broker, '%s')).toEqual(lines)
  expect(await kcat(broker, ['-Q', '-t', 't:1:1'])).toEqual(['t [1] offset 0'])
})

test('a batch sent again after a lost reply is stored once', async () => {
  const broker = await brokerWithTopic({ nodes: 2 })
  const lost = broker.intercept('Produce', (_, respond) => respond().then(() => 'close'), { times: 1 })
  await kcat(broker, ['-P', '-E', '-t', 't', '-X', 'enable.idempotence=true'], 'a\nb\n')
  expect(lost.calls).toBe(1)
  expect(await kcatRead(broker, '%s')).toEqual(['a', 'b'])
})

test('nulls, headers, holes, far timestamps and offsets above 2^53 reach kcat exactly', async () => {
  const start = 2n ** 53n + 1n
  const broker = await brokerWithTopic({}, { startOffset: start })
  const headers = [
    { key: 'h', value: 'é' },
    { key: 'h', value: null },
  ]
  const written = broker.produce(
    't',
    [
      { key: '', value: null, timestamp: new Date(5000), headers },
      { value: Buffer.alloc(70_000), timestamp: 2n ** 62n },
      { key: 'k', value: '', timestamp: 1, offset: start + 10n },
    ],
    { compression: 'lz4' },
  )
  expect(written).toEqual({ from: start, until: start + 11n })
  expect(await kcatRead(broker, '%o %T %K %S %h')).toEqual([
    `${start} 5000 0 -1 h=é,h=NULL`,
    `${start + 1n} ${2n ** 62n} -1 70000 `,
    `${start + 10n} 1 1 0 `,
  ])
})

test('read_committed hides aborted records and stops at an open transaction', async () => {
  const broker = await brokerWithTopic()
  const [kept, dropped, open] = [broker.beginTransaction(), broker.beginTransaction(), broker.beginTransaction()]
  broker.produce('t', values('dropped'), { transaction: dropped })
  broker.produce('t', values('kept'), { transaction: kept })
  dropped.abort()
  kept.commit()
  broker.produce('t', values('open'), { transaction: open })
  broker.produce('t', values('after'))
  const read = (level) => kcatRead(broker, '%o %s', '-X', `isolation.level=${level}`)
  expect(await read('read_committed')).toEqual(['1 kept'])
  expect(await read('read_uncommitted')).toEqual(['0 dropped', '1 kept', '4 open', '5 after'])
  open.commit()
  expect(await read('read_committed')).toEqual(['1 kept', '4 open', '5 after'])
})

test('kcat logs in with PLAIN, and is refused with a wrong password', async () => {
  const broker = await brokerWithTopic({ sasl: { plain: { app: 'right' } } })
  broker.produce('t', values('a'))
  const login = (password) =>
    [
      'security.protocol=SASL_PLAINTEXT',
      'sasl.mechanism=PLAIN',
      'sasl.username=app',
      `sasl.password=${password}`,
      'client.id=me',
    ].flatMap((setting) => ['-X', setting])
  expect(await kcatRead(broker, '%s', ...login('right'))).toEqual(['a'])
  expect(broker.logins[0]).toMatchObject({ accepted: true, principal: 'app', mechanism: 'PLAIN', clientId: 'me' })
  await expect(kcat(broker, ['-L', '-m', '1', ...login('wrong')])).rejects.toThrow('Invalid username or password')
})

test('kcat reads through old versions, small limits and scripted faults', async () => {
  const broker = await brokerWithTopic({ apiVersions: { Fetch: [4, 6], Metadata: 5, ApiVersions: 2 } })
  const orders = generateOrders(100)
  broker.produce('t', orders, { recordsPerBatch: 7 })
  const script = [
    faults.throttle(1),
    faults.truncate(-3),
    faults.partitionError('NOT_LEADER_OR_FOLLOWER'),
    faults.delay(1),
  ]
  const hooks = script.map((fault) => broker.intercept('Fetch', fault, { times: 1 }))
  expect(await kcatRead(broker, '%s', '-X', 'max.partition.fetch.bytes=3000')).toEqual(orders.map(({ value }) => value))
  expect(hooks.map(({ calls }) => calls)).toEqual([1, 1, 1, 1])
  expect(broker.requests.find(({ api }) => api === 'Fetch').version).toBeLessThanOrEqual(6)
})

test('kcat notices the corrupt fault, and the log stays sound', async () => {
  const broker = await brokerWithTopic()
  broker.produce('t', values('a'))
  const hook = broker.intercept('Fetch', faults.corrupt())
  await expect(kcatRead(broker, '%s')).rejects.toThrow(/CRC|Bad message/)
  hook.remove()
  expect(await kcatRead(broker, '%s')).toEqual(['a'])
})
