// The broker's ways of logging in, checked with kafkajs and kinit so that a fault here is not blamed on Millrace.
import { execFileSync } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Kafka, logLevel } from 'kafkajs'
import { expect, test } from 'vitest'
import { createDelegationToken, createTopic, denyAccess, kafka } from '../support/kafka.js'
import { tempDir } from '../support/temp.js'
import { judgeLogins } from '../support/verdicts.js'

async function offsetsOnCloud(topic, sasl) {
  const settings = { logLevel: logLevel.NOTHING, retry: { retries: 0 }, connectionTimeout: 20_000 }
  const ssl = { ca: readFileSync(kafka.tls.caFile) }
  const admin = new Kafka({ brokers: [kafka.cloud], ssl, sasl, ...settings }).admin()
  try {
    await admin.connect()
    return await admin.fetchTopicOffsets(topic)
  } finally {
    await admin.disconnect()
  }
}

test('each judge gets its own logins, with their extensions, and an unclaimed login is refused', async () => {
  const topic = await createTopic()
  const [token, password] = [randomUUID(), `a=b;${randomUUID()}`]
  const tokens = await judgeLogins((login) => (login.token === token ? { principal: 'app' } : undefined))
  const passwords = await judgeLogins((login) => (login.password === password ? login.username === '$Good' : undefined))
  const extensions = { logicalCluster: 'lkc-1' }
  const plain = (username, password) => offsetsOnCloud(topic, { mechanism: 'plain', username, password })

  await offsetsOnCloud(topic, { mechanism: 'oauthbearer', oauthBearerProvider: () => ({ value: token, extensions }) })
  await plain('$Good', password)
  await expect(plain('bad', password)).rejects.toThrow(/Invalid username or password/)
  await expect(plain('$Good', randomUUID())).rejects.toThrow(/Invalid username or password/)

  expect(tokens.logins[0]).toMatchObject({ mechanism: 'OAUTHBEARER', token, extensions, accepted: true })
  expect(passwords.logins.at(-1)).toMatchObject({ mechanism: 'PLAIN', username: 'bad', accepted: false })
})

test('a denied principal loses the topic, and others keep it', async () => {
  const topic = await createTopic()
  const password = randomUUID()
  await judgeLogins((login) => (login.password === password ? true : undefined))
  await denyAccess(topic, 'denied')
  const offsets = (username) => offsetsOnCloud(topic, { mechanism: 'plain', username, password })
  await expect(offsets('denied')).rejects.toThrow(/authorization failed/)
  expect(await offsets('other')).toHaveLength(1)
})

test('the broker issues delegation tokens', async () => {
  const { tokenId, hmac } = await createDelegationToken()
  expect(tokenId).toMatch(/^[\w-]{22}$/)
  expect(Buffer.from(hmac, 'base64')).toHaveLength(64)
})

test('the KDC gives tickets to good keytabs only', () => {
  const cache = join(tempDir(), 'tickets')
  const kinit = ({ keytab, principal }) =>
    execFileSync('kinit', ['-c', cache, '-kt', keytab, principal], { stdio: 'pipe' })
  const { alice, bob, shortLived, wrongKey, unknown } = kafka.kerberos
  for (const account of [alice, bob, shortLived]) kinit(account)
  expect(() => kinit(wrongKey)).toThrow(/Preauthentication failed/)
  expect(() => kinit(unknown)).toThrow(/not found in Kerberos database/)
})
