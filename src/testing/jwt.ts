import { createPrivateKey, createPublicKey, generateKeyPair, type KeyObject, sign, verify } from 'node:crypto'
import { promisify } from 'node:util'

/** What a token of the issuer states. Times are in seconds since the epoch. */
export interface TokenClaims {
  sub: string
  aud: string
  iss: string
  iat: number
  exp: number
  jti: string
  scope?: string
}

/** The issuer's public key, as a broker's `sasl.oauthbearer.jwks.endpoint.url` expects it. */
export interface JsonWebKeySet {
  keys: { kty: 'RSA'; use: 'sig'; alg: 'RS256'; kid: string; n: string; e: string }[]
}

const encodePart = (value: object) => Buffer.from(JSON.stringify(value)).toString('base64url')

// Making an RSA key is slow, so the issuers of a thread share one.
let sharedKey: Promise<KeyObject> | undefined

export async function signingKey(privateKeyPem: string | undefined): Promise<KeyObject> {
  if (privateKeyPem !== undefined) return createPrivateKey(privateKeyPem)
  sharedKey ??= promisify(generateKeyPair)('rsa', { modulusLength: 2048 }).then((pair) => pair.privateKey)
  return sharedKey
}

export function publicKeySet(key: KeyObject, kid: string): JsonWebKeySet {
  const { n, e } = createPublicKey(key).export({ format: 'jwk' })
  return { keys: [{ kty: 'RSA', use: 'sig', alg: 'RS256', kid, n: n!, e: e! }] }
}

export function signJwt(claims: TokenClaims, key: KeyObject, kid: string): string {
  const content = `${encodePart({ alg: 'RS256', typ: 'JWT', kid })}.${encodePart(claims)}`
  return `${content}.${sign('sha256', Buffer.from(content), key).toString('base64url')}`
}

/** The claims of a token that `key` signed, whether or not it has expired. */
export function signedClaims(token: string, key: KeyObject): TokenClaims | undefined {
  const [header, payload, signature, ...rest] = token.split('.')
  if (!payload || !signature || rest.length > 0) return undefined
  if (!verify('sha256', Buffer.from(`${header}.${payload}`), key, Buffer.from(signature, 'base64url'))) return undefined
  return JSON.parse(Buffer.from(payload, 'base64url').toString()) as TokenClaims
}
