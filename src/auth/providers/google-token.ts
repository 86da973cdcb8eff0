interface GoogleAccess {
  readonly accessToken: string
  readonly principal: string
  readonly expiresAtMs: number
}

/** What Google's Managed Kafka takes in OAUTHBEARER: shaped like a JWT, with the access token where a signature goes. */
export function googleKafkaToken({ accessToken, principal, expiresAtMs }: GoogleAccess): string {
  const header = { typ: 'JWT', alg: 'GOOG_OAUTH2_TOKEN' }
  // Google's Java client sends `scope` and its Python client `iss`.
  const claims = {
    exp: Math.floor(expiresAtMs / 1000),
    iat: Math.floor(Date.now() / 1000),
    iss: 'Google',
    scope: 'kafka',
    sub: principal,
  }
  const parts = [JSON.stringify(header), JSON.stringify(claims), accessToken]
  return parts.map((part) => Buffer.from(part).toString('base64url')).join('.')
}
