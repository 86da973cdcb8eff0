import { createPublicKey, generateKeyPairSync, verify } from 'node:crypto'
import { startTokenIssuer } from 'millrace/testing'
import { expect, onTestFinished, test } from 'vitest'

async function start(options) {
  const issuer = await startTokenIssuer({ clients: { app: 's3 c+ret:%' }, ...options })
  onTestFinished(() => issuer.close())
  return issuer
}

function ask(issuer, { via = 'basic', secret = 's3 c+ret:%', ...form } = {}) {
  const inBody = via === 'body' ? { client_id: 'app', client_secret: secret } : {}
  return fetch(issuer.url, {
    method: 'POST',
    headers: via === 'basic' ? { authorization: `Basic ${btoa(`app:${secret}`)}` } : {},
    body: new URLSearchParams({ grant_type: 'client_credentials', ...inBody, ...form }),
  })
}

test('a token is an RS256 JWT that the served key set checks', async () => {
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 })
  const privateKeyPem = privateKey.export({ type: 'pkcs8', format: 'pem' })
  const issuer = await start({ privateKeyPem, keyId: 'k1', issuer: 'me', audience: 'you', lifetimeSeconds: 15 })
  const { access_token: token, expires_in } = await (await ask(issuer, { scope: 'a b' })).json()
  const [header, payload, signature] = token.split('.')
  const { keys } = await (await fetch(issuer.jwksUrl)).json()
  const key = createPublicKey({ key: keys[0], format: 'jwk' })

  expect(key.equals(createPublicKey(privateKey))).toBe(true)
  expect(verify('sha256', Buffer.from(`${header}.${payload}`), key, Buffer.from(signature, 'base64url'))).toBe(true)
  expect(JSON.parse(Buffer.from(header, 'base64url'))).toMatchObject({ alg: 'RS256', kid: 'k1' })
  const claims = issuer.verify(token)
  expect(claims).toMatchObject({ sub: 'app', iss: 'me', aud: 'you', scope: 'a b', exp: claims.iat + 15 })
  expect(expires_in).toBe(15)
  expect(issuer.requests).toEqual([{ clientId: 'app', scope: 'a b', secretVia: 'basic', status: 200, token }])
})

test('verify refuses expired, revoked, foreign and malformed tokens', async () => {
  const [issuer, other] = [await start(), await start()]
  const [kept, revoked] = [issuer.issue('app'), issuer.issue('app')]
  issuer.revoke(revoked)
  expect(issuer.verify(kept).sub).toBe('app')
  for (const token of [revoked, issuer.issue('app', { exp: 1 }), other.issue('app'), 'a.b.c', '']) {
    expect(issuer.verify(token)).toBeUndefined()
  }
})

test.each([
  ['either', 200, 200],
  ['basic', 200, 401],
  ['body', 401, 200],
])('accepting %s answers Basic with %i and a form secret with %i', async (accept, basic, body) => {
  const issuer = await start({ accept })
  expect([(await ask(issuer)).status, (await ask(issuer, { via: 'body' })).status]).toEqual([basic, body])
})

test('a Basic secret is accepted form-encoded too', async () => {
  expect((await ask(await start(), { secret: encodeURIComponent('s3 c+ret:%') })).status).toBe(200)
})

test('a changed secret and changed settings apply to later requests', async () => {
  const issuer = await start()
  issuer.setSecret('app', 'new')
  issuer.configure({ omitExpiresIn: true })
  expect(await (await ask(issuer)).json()).toEqual({ error: 'invalid_client' })
  expect(Object.keys(await (await ask(issuer, { secret: 'new' })).json())).toEqual(['access_token', 'token_type'])
})

test('scripted failures carry Retry-After and end after their count', async () => {
  const issuer = await start()
  issuer.failNext(2, { status: 429, retryAfter: 3 })
  expect((await ask(issuer)).headers.get('retry-after')).toBe('3')
  await ask(issuer)
  await ask(issuer)
  expect(issuer.requests.map(({ status }) => status)).toEqual([429, 429, 200])
})
