import { readFileSync } from 'node:fs'
import { inspect } from 'node:util'
import { createDriver } from 'millrace'
import { startTokenIssuer } from 'millrace/testing'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { createTopic, generate, kafka } from '../support/kafka.js'
import { failureOf, oauthOptions, saslOptions, tempFile } from './fixtures.js'

const RECORDS = 40
const WRONG = 'marker-of-a-wrong-secret'
const CLIENT = { clientId: 'app', clientSecret: 'marker-of-the-client-secret' }
const TRUST = { 'kafka.ssl.truststore.type': 'PEM', 'kafka.ssl.truststore.location': kafka.tls.caFile }
const SASL_SSL = { 'kafka.security.protocol': 'SASL_SSL', ...TRUST }
const SSL = { 'kafka.security.protocol': 'SSL', ...TRUST }

let driver
let topic

beforeAll(async () => {
  driver = createDriver({ executors: 2 })
  topic = await createTopic({ partitions: 4 })
  await generate(topic, { count: RECORDS })
})
afterAll(() => driver.close())

const count = (brokers, options, action) =>
  driver.read('kafka', { 'kafka.bootstrap.servers': brokers, subscribe: topic, ...options }).count(action)

async function refusal(brokers, options) {
  const error = await failureOf(() => count(brokers, options))
  expect(inspect(error, { depth: null })).not.toContain('marker-of')
  return error
}

async function startIssuer(options) {
  const issuer = await startTokenIssuer({ ...kafka.oauth, clients: { app: CLIENT.clientSecret }, ...options })
  onTestFinished(() => issuer.close())
  return issuer
}

describe.each([
  ['PLAIN', kafka.users.plain],
  ['SCRAM-SHA-256', kafka.users.scram],
  ['SCRAM-SHA-512', kafka.users.scram],
])('%s', (mechanism, user) => {
  test('reads records', async () => {
    expect(await count(kafka.sasl, saslOptions(mechanism, user))).toBe(RECORDS)
  })

  test('reads records over TLS, with the password in a file', async () => {
    const password = `\${file:${tempFile(`${user.password}\n`)}}`
    expect(await count(kafka.saslSsl, saslOptions(mechanism, { ...user, password }, SASL_SSL))).toBe(RECORDS)
  })

  test('a wrong password is refused, even while a good login is open on the executor', async () => {
    await count(kafka.sasl, saslOptions(mechanism, user))
    const error = await refusal(kafka.sasl, saslOptions(mechanism, { ...user, password: WRONG }))
    expect(error).toMatchObject({ name: 'AuthenticationError', code: 'LOGIN_REFUSED' })
    expect(error.message).toMatch(/Check the username and the password/)
  })
})

describe('OAUTHBEARER', () => {
  test.each([
    ['plaintext', kafka.sasl, {}],
    ['TLS', kafka.saslSsl, SASL_SSL],
  ])('reads records over %s, and the report counts every token request', async (_, brokers, more) => {
    const issuer = await startIssuer()
    let executors
    const onReport = (report) => {
      executors = report.executors
    }
    const options = oauthOptions(issuer.url, { ...CLIENT, scope: 'read', extension_logicalCluster: 'lkc-1' }, more)
    expect(await count(brokers, options, { onReport })).toBe(RECORDS)
    expect(executors.map(({ tokenRequests }) => tokenRequests)).toEqual(issuer.requests.map(() => 1))
  })

  test('a wrong client secret is refused by the token endpoint', async () => {
    const issuer = await startIssuer()
    const error = await refusal(kafka.sasl, oauthOptions(issuer.url, { ...CLIENT, clientSecret: WRONG }))
    expect(error).toMatchObject({ name: 'AuthenticationError', code: 'TOKEN_REQUEST_REFUSED' })
  })

  test.each([
    ['for another audience', { audience: 'someone-else' }],
    ['that has expired', { lifetimeSeconds: -600 }],
  ])('a token %s is refused at connect, after one request', async (_, settings) => {
    const issuer = await startIssuer(settings)
    const error = await refusal(kafka.sasl, oauthOptions(issuer.url, CLIENT))
    expect(error).toMatchObject({ name: 'AuthenticationError', code: 'LOGIN_REFUSED' })
    expect(error.message).toMatch(/invalid_token.*token was rejected/)
    expect(issuer.requests).toHaveLength(1)
    expect(inspect(error, { depth: null })).not.toContain(issuer.requests[0].token)
  })
})

describe('TLS', () => {
  const pem = (path) => readFileSync(path, 'utf8')

  test('reads records from a broker that the trust store vouches for', async () => {
    expect(await count(kafka.ssl, SSL)).toBe(RECORDS)
  })

  test('refuses a broker that is not trusted', async () => {
    const error = await refusal(kafka.ssl, { 'kafka.security.protocol': 'SSL' })
    expect(error.message).toMatch(/kafka\.ssl\.truststore/)
  })

  test('reads records with a client certificate in a file', async () => {
    const keystore = { 'kafka.ssl.keystore.type': 'PEM', 'kafka.ssl.keystore.location': kafka.tls.clientKeystoreFile }
    expect(await count(kafka.mutualTls, { ...SSL, ...keystore })).toBe(RECORDS)
  })

  test('reads records with everything as inline PEM', async () => {
    const options = {
      'kafka.security.protocol': 'SSL',
      'kafka.ssl.truststore.certificates': pem(kafka.tls.caFile).replaceAll('\n', ' '),
      'kafka.ssl.keystore.key': pem(kafka.tls.clientKeyFile),
      'kafka.ssl.keystore.certificate.chain': pem(kafka.tls.clientCertFile),
    }
    expect(await count(kafka.mutualTls, options)).toBe(RECORDS)
  })

  test('is refused without a client certificate where one is demanded', async () => {
    const error = await refusal(kafka.mutualTls, SSL)
    expect(error.message).toMatch(/kafka\.ssl\.keystore/)
  })
})
