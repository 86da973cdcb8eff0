import { once } from 'node:events'
import { existsSync, readdirSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { inspect } from 'node:util'
import avro from 'avsc'
import { createDriver } from 'millrace'
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest'
import { postgres } from '../support/databases.js'
import { createTopic, kafka, produce } from '../support/kafka.js'
import { frame, startRegistry } from '../support/registry.js'
import { tempDir } from '../support/temp.js'

const ORDER = {
  type: 'record',
  name: 'Order',
  fields: [
    { name: 'id', type: 'long' },
    { name: 'tags', type: { type: 'array', items: 'string' } },
  ],
}
const driver = createDriver({ executors: 1, outageTimeout: '300ms', onWarning() {} })
const rows = async (query, options) => (await driver.sql(query, options)).toRows()
const from = (topic, more = '') =>
  `read_kafka(bootstrapServers => '${kafka.plaintext}', subscribe => '${topic}', startingOffsets => 'earliest',
    keyFormat => 'registry', valueFormat => 'registry', schemaRegistryUrl => '${registry.url}'${more})`
const order = (schemaId, id) => frame(schemaId, avro.Type.forSchema(ORDER).toBuffer({ id, tags: [`t${id}`] }))
let registry
let orders
let mixed

beforeAll(async () => {
  ;[registry, orders, mixed] = await Promise.all([startRegistry(), createTopic(), createTopic()])
  const text = registry.register(`${orders}-key`, '"string"')
  const record = registry.register(`${orders}-value`, ORDER)
  const key = (name) => frame(text, avro.Type.forSchema('string').toBuffer(name))
  const proto = 'syntax = "proto3"; message Key { int64 id = 1; }'
  const message = registry.register(`${mixed}-key`, proto, { schemaType: 'PROTOBUF' })
  const person = { type: 'object', properties: { name: { type: 'string' }, age: { type: 'integer' } } }
  const object = registry.register(`${mixed}-value`, person, { schemaType: 'JSON' })
  await Promise.all([
    produce(orders, [
      { key: key('a'), value: order(record, 1) },
      { key: key('b'), value: order(record, 2) },
      { key: key('c') },
    ]),
    produce(mixed, [{ key: frame(message, [0, 8, 2]), value: frame(object, '{"name":"Åsa","age":7}') }]),
  ])
})
afterEach(() => {
  registry.intercept = undefined
})
afterAll(() => Promise.all([driver.close(), registry.close()]))

test('a query gives Avro keys and values, and a tombstone stays null', async () => {
  expect(await rows(`select key, value.id, value is null gone from ${from(orders)} order by offset`)).toEqual([
    { key: 'a', id: 1n, gone: false },
    { key: 'b', id: 2n, gone: false },
    { key: 'c', id: null, gone: true },
  ])
})

test('a stream filters on an Avro field', async () => {
  const options = { trigger: { availableNow: true }, checkpointLocation: tempDir() }
  const query = `select key, value.tags from stream ${from(orders)} where value.id > 1`
  expect(await rows(query, options)).toEqual([{ key: 'b', tags: ['t2'] }])
})

test('a Protobuf key and a JSON Schema value join an Avro topic, an API and a database', async () => {
  const server = createServer((_, response) => response.end('[{"id":2,"city":"Oslo"}]'))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  driver.read('http', { url: `http://127.0.0.1:${server.address().port}/` }).createView('cities')
  const { jdbcUrl: url, user, password } = postgres
  driver
    .read('jdbc', { url, user, password, query: "select 'b' as code, 1.50::numeric(5,2) as rate" })
    .createView('rates')
  const query = `select o.key, p.value.name, city, rate from ${from(mixed)} p
    join ${from(orders)} o on o.value.id = p.key.id join cities c on c.id = p.key.id join rates on code = o.key`
  expect(await rows(query)).toEqual([{ key: 'b', name: 'Åsa', city: 'Oslo', rate: '1.50' }])
})

test('a query logs in with SASL, and a refused login shows no password', async () => {
  const { username, password } = kafka.users.plain
  const query = (
    secret,
  ) => `select count(*) n from read_kafka(bootstrapServers => '${kafka.sasl}', subscribe => '${orders}',
    \`kafka.security.protocol\` => 'SASL_PLAINTEXT', \`kafka.sasl.mechanism\` => 'PLAIN', \`kafka.sasl.jaas.config\` =>
    'org.apache.kafka.common.security.plain.PlainLoginModule required username="${username}" password="${secret}";')`
  expect(await rows(query(password))).toEqual([{ n: 3n }])
  const error = await rows(query('hunter2')).catch((error) => error)
  expect(error.name).toMatch(/^Auth/)
  expect(inspect(error, { depth: null })).not.toContain('hunter2')
})

test('a registry that goes down in mid-stream fails the job, and makes no dead letter', async () => {
  const [topic, dead] = [await createTopic(), join(tempDir(), 'dead')]
  registry.register(`${topic}-key`, '"string"')
  await produce(topic, [{ value: order(registry.register(`${topic}-value`, ORDER), 1) }])
  const result = await driver.sql(`select value.id from stream ${from(topic, ', deadLetterPath => ?')}`, {
    params: [dead],
  })
  const seen = []
  const read = async () => {
    for await (const { id } of result) {
      seen.push(id)
      registry.intercept = (_, response) => response.writeHead(503).end()
      await produce(topic, [{ value: order(registry.register(`${topic}-value`, { ...ORDER, doc: 'later' }), 2) }])
    }
  }
  await expect(read()).rejects.toThrow(/registry/i)
  expect([seen, existsSync(dead) ? readdirSync(dead) : []]).toEqual([[1n], []])
})
