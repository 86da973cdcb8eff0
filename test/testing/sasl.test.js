import { errorCodes, startTokenIssuer } from 'millrace/testing'
import { expect, onTestFinished, test, vi } from 'vitest'
import { connectTo } from './client.js'
import { brokerWithTopic } from './support.js'

/** The clock stands still until a test moves it. */
async function setUp(sasl) {
  vi.useFakeTimers({ toFake: ['Date'], now: 1_700_000_000_000 })
  onTestFinished(() => vi.useRealTimers())
  const issuer = await startTokenIssuer({ clients: {}, lifetimeSeconds: 15 })
  onTestFinished(() => issuer.close())
  const broker = await brokerWithTopic({ sasl: { oauthbearer: issuer, ...sasl } })
  const client = await connectTo(broker)
  const handshake = (mechanism = 'OAUTHBEARER') => client.send('SaslHandshake', 1, { mechanism })
  const authenticate = (message) => client.send('SaslAuthenticate', 2, { authBytes: Buffer.from(message) })
  const logIn = (token) => handshake().then(() => authenticate(`n,,\x01auth=Bearer ${token}\x01\x01`))
  return { issuer, broker, client, handshake, authenticate, logIn }
}

test('a request before the login closes the socket', async () => {
  expect(await (await setUp()).client.metadata()).toBe('closed')
})

test('a mechanism that is off is refused with the list of those that are on', async () => {
  expect(await (await setUp()).handshake('PLAIN')).toEqual({ errorCode: 33, mechanisms: ['OAUTHBEARER'] })
})

test('a refused token gets a challenge, and the error only after the answer to it', async () => {
  const { issuer, broker, authenticate, logIn } = await setUp()
  const token = issuer.issue('app')
  issuer.revoke(token)
  expect(await logIn(token)).toMatchObject({ errorCode: 0, authBytes: Buffer.from('{"status":"invalid_token"}') })
  expect((await authenticate('\x01')).errorCode).toBe(errorCodes.SASL_AUTHENTICATION_FAILED)
  expect(broker.logins).toMatchObject([{ accepted: false }])
})

test.each([
  [undefined, 15_000],
  [5000, 5000],
  [60_000, 15_000],
])('with maxReauthMs %s, a 15 s token gives a session of %i ms', async (maxReauthMs, lifetimeMs) => {
  const { issuer, client, logIn } = await setUp({ maxReauthMs })
  expect((await logIn(issuer.issue('app'))).sessionLifetimeMs).toBe(BigInt(lifetimeMs))
  vi.advanceTimersByTime(lifetimeMs - 1)
  expect((await client.metadata()).brokers).toHaveLength(1)
  vi.advanceTimersByTime(1)
  expect(await client.metadata()).toBe('closed')
})

test('an idle socket can log in again after expiry, but not twice within a second', async () => {
  const { issuer, broker, client, handshake, logIn } = await setUp()
  await logIn(issuer.issue('app'))
  vi.advanceTimersByTime(20_000)
  await logIn(issuer.issue('app'))
  expect((await client.metadata()).brokers).toHaveLength(1)
  expect((await handshake()).errorCode).toBe(errorCodes.ILLEGAL_SASL_STATE)
  expect(broker.logins.map(({ reauthentication }) => reauthentication)).toEqual([false, true])
  expect(broker.requests.find(({ api }) => api === 'SaslAuthenticate').body.authBytes).toHaveLength(0)
})

test('logging in again as someone else is refused', async () => {
  const { issuer, logIn } = await setUp()
  await logIn(issuer.issue('app'))
  expect((await logIn(issuer.issue('other'))).errorCode).toBe(errorCodes.SASL_AUTHENTICATION_FAILED)
})

test('a request in the middle of re-authentication closes the socket', async () => {
  const { issuer, client, handshake, logIn } = await setUp()
  await logIn(issuer.issue('app'))
  await handshake()
  expect(await client.metadata()).toBe('closed')
})
