import { createSign } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { Kafka, logLevel } from 'kafkajs'
import { describe, expect, test } from 'vitest'
import { query } from '../support/duckdb.js'
import * as broker from '../support/kafka.js'
import { batchReads, buildVectorFixture } from '../support/vectors.js'

const { kafka, createTopic, produce, javaConsume, kcat } = broker

function token(lifeSeconds) {
  const { privateKeyPem, keyId, issuer, audience } = kafka.oauth
  const now = Math.floor(Date.now() / 1000)
  const claims = { sub: 'reader', iss: issuer, aud: audience, iat: now - 10, exp: now + lifeSeconds }
  const parts = [{ alg: 'RS256', kid: keyId }, claims].map((part) => Buffer.from(JSON.stringify(part)))
  const signed = parts.map((part) => part.toString('base64url')).join('.')
  return `${signed}.${createSign('RSA-SHA256').update(signed).sign(privateKeyPem, 'base64url')}`
}

const bearer = (value) => ({ mechanism: 'oauthbearer', oauthBearerProvider: async () => ({ value }) })

async function advertisedAddress(address, options) {
  const settings = { logLevel: logLevel.NOTHING, retry: { retries: 0 }, reauthenticationThreshold: 1000 }
  const admin = new Kafka({ brokers: [address], connectionTimeout: 20_000, ...settings, ...options }).admin()
  try {
    await admin.connect()
    const [{ host, port }] = (await admin.describeCluster()).brokers
    return `${host}:${port}`
  } finally {
    await admin.disconnect()
  }
}

describe('the listeners', () => {
  const ca = readFileSync(kafka.tls.caFile)
  const identity = { key: readFileSync(kafka.tls.clientKeyFile), cert: readFileSync(kafka.tls.clientCertFile) }

  test.each([
    ['sasl', 'PLAIN', { sasl: { mechanism: 'plain', ...kafka.users.plain } }],
    ['sasl', 'SCRAM-SHA-256', { sasl: { mechanism: 'scram-sha-256', ...kafka.users.scram } }],
    ['saslReauth', 'OAUTHBEARER', { sasl: bearer(token(600)) }],
    ['saslSsl', 'SCRAM-SHA-512', { ssl: { ca }, sasl: { mechanism: 'scram-sha-512', ...kafka.users.scram } }],
    ['ssl', 'no login', { ssl: { ca } }],
    ['mutualTls', 'a client certificate', { ssl: { ca, ...identity } }],
  ])('%s admits a client with %s', async (listener, _, options) => {
    expect(await advertisedAddress(kafka[listener], options)).toBe(kafka[listener])
  })

  test('a token is refused as soon as it has expired', async () => {
    // kafkajs takes the broker's refusal for success and fails later, so only the log has the reason.
    const expired = token(-1)
    const { exp } = JSON.parse(Buffer.from(expired.split('.')[1], 'base64url'))
    await expect(advertisedAddress(kafka.sasl, { sasl: bearer(expired) })).rejects.toThrow()
    expect(readFileSync(kafka.logFile, 'utf8')).toContain(`after the Expiration Time (exp=NumericDate{${exp}`)
  })

  test('mutualTls refuses a client without a certificate', async () => {
    await expect(advertisedAddress(kafka.mutualTls, { ssl: { ca } })).rejects.toThrow(/connection/i)
  })
})

describe('the Java clients', () => {
  test('null, empty and binary fields and repeated headers come back as written', async () => {
    const topic = await createTopic({ partitions: 2 })
    const headers = [
      ['a', Buffer.from('1')],
      ['a', null],
    ]
    const record = { partition: 1, key: Buffer.alloc(0), value: Buffer.from([0, 255]), timestamp: 2n ** 60n, headers }
    await produce(topic, [record, { timestamp: 5 }], { compression: 'zstd' })
    expect(await javaConsume(topic)).toEqual([
      { topic, partition: 0, offset: 0n, timestamp: 5n, timestampType: 0, key: null, value: null, headers: [] },
      { topic, offset: 0n, timestampType: 0, ...record },
    ])
  })

  test('interleaved transactions can be ended later, in any order', async () => {
    const topic = await createTopic()
    const committed = async () => (await javaConsume(topic, { isolation: 'read_committed' })).map((row) => row.offset)
    const first = await produce(topic, [{ value: 'a' }], { transaction: 'open' })
    const second = await produce(topic, [{ value: 'b' }], { transaction: 'open' })
    await first.send(topic, [{ value: 'c' }])
    await second.abort()
    expect(await committed()).toEqual([])
    await first.commit()
    expect(await committed()).toEqual([0n, 2n])
  })

  test('generated records have the stated size and reach kcat', async () => {
    const topic = await createTopic({ partitions: 2 })
    await broker.generate(topic, { count: 2000, valueBytes: 64, compression: 'lz4' })
    const lines = (await kcat(['-C', '-t', topic, '-p', '1', '-e', '-f', '%k %S\n'])).trim().split('\n')
    expect(lines).toEqual(Array.from({ length: 1000 }, (_, index) => `k${2 * index + 1} 64`))
  })

  test('a topic can grow, be trimmed and be created again under a new id', async () => {
    const topic = await createTopic()
    await produce(topic, [{}, {}, {}])
    await broker.deleteRecords(topic, { 0: 2n })
    await broker.addPartitions(topic, 2)
    const before = await broker.describeTopic(topic)
    expect(before.partitions).toMatchObject([
      { start: 2n, end: 3n },
      { start: 0n, end: 0n },
    ])
    await broker.deleteTopic(topic)
    await createTopic({ name: topic })
    expect((await broker.describeTopic(topic)).id).not.toBe(before.id)
  })

  test('the vector fixture is built once, however many ask for it', async () => {
    await Promise.all([buildVectorFixture(), buildVectorFixture()])
    const topics = (await broker.listTopics()).filter((name) => name.includes('v-'))
    expect(topics.sort()).toEqual(batchReads.fixture.map(({ name }) => name).sort())
    const committed = await javaConsume('v-txn', { isolation: 'read_committed' })
    expect(committed.map((row) => row.offset)).toEqual([0n, 1n, 2n, 7n, 8n, 9n])
  })
})

test('DuckDB is not allowed to download extensions', async () => {
  expect(await query("select current_setting('autoinstall_known_extensions') as allowed")).toEqual([{ allowed: false }])
})
