import { type KeyObject, randomUUID } from 'node:crypto'
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http'
import { text } from 'node:stream/consumers'
import { appendBounded } from './bounded-log.js'
import { type JsonWebKeySet, publicKeySet, signedClaims, signingKey, signJwt, type TokenClaims } from './jwt.js'
import { LOOPBACK, listenOnLoopback } from './loopback.js'

/** Where a client puts its secret: in the `Authorization: Basic` header, or in the form body. */
export type SecretTransport = 'basic' | 'body'

/** The settings of an issuer that `configure` can change while it runs. */
export interface TokenIssuerSettings {
  /** How long a token lives. A negative number gives tokens that have already expired. Default: 3600. */
  lifetimeSeconds?: number
  /** Where the secret must be; one sent the other way gets 401. Default: `either`. */
  accept?: SecretTransport | 'either'
  /** Leaves `expires_in` out of replies, so that only the token's `exp` tells its life. Default: false. */
  omitExpiresIn?: boolean
}

export interface TokenIssuerOptions extends TokenIssuerSettings {
  /** Each client's secret, by client id. */
  clients: Record<string, string>
  /** The RSA key that signs tokens. Default: a generated one. */
  privateKeyPem?: string
  /** The `kid` of tokens and of the key set. Default: `millrace-test`. */
  keyId?: string
  /** The `iss` claim. Default: the server's origin. */
  issuer?: string
  /** The `aud` claim. Default: `kafka`. */
  audience?: string
  /** Default: a free port. */
  port?: number
}

/** One call to the token endpoint. The secret is not kept. */
export interface TokenRequest {
  clientId: string | undefined
  scope: string | undefined
  /** How the secret came, if one did. */
  secretVia: SecretTransport | undefined
  /** The HTTP status of the reply. */
  status: number
  /** The token given, unless the request was refused. */
  token: string | undefined
}

export interface TokenFailure {
  /** Default: 503. */
  status?: number
  /** The `Retry-After` header: seconds, or an HTTP date. */
  retryAfter?: number | string
}

interface Reply {
  status: number
  body: object
  token?: string
  retryAfter?: number | string
}

const REQUEST_LOG_LIMIT = 10_000
const refusal = (status: number, error: string): Reply => ({ status, body: { error } })
const formDecode = (value: string) => new URLSearchParams(`v=${value.replaceAll('&', '%26')}`).get('v')!

/** An OAuth2 client-credentials endpoint on loopback. Start one with {@link startTokenIssuer}. */
export class TokenIssuer implements AsyncDisposable {
  /** The latest calls to the token endpoint (at most 10,000), oldest first. */
  readonly requests: TokenRequest[] = []
  /** The public key that checks this issuer's tokens. */
  readonly jwks: JsonWebKeySet
  /** The token endpoint. */
  readonly url: string
  /** Where `jwks` is served. */
  readonly jwksUrl: string
  /** The `iss` claim of its tokens. */
  readonly issuer: string
  /** The `aud` claim of its tokens. */
  readonly audience: string
  readonly #server: Server
  readonly #key: KeyObject
  readonly #secrets: Map<string, string>
  readonly #revokedIds = new Set<string>()
  #settings: TokenIssuerSettings
  #failure: TokenFailure & { remaining: number } = { remaining: 0 }

  constructor(server: Server, origin: string, key: KeyObject, options: TokenIssuerOptions) {
    this.jwks = publicKeySet(key, options.keyId ?? 'millrace-test')
    this.url = `${origin}/token`
    this.jwksUrl = `${origin}/jwks`
    this.issuer = options.issuer ?? origin
    this.audience = options.audience ?? 'kafka'
    this.#server = server
    this.#key = key
    this.#secrets = new Map(Object.entries(options.clients))
    this.#settings = options
    server.on('request', (request, response) => this.#serve(request, response).catch(() => response.destroy()))
  }

  /** Makes a token for `subject` without a request. `claims` replace the usual ones. */
  issue(subject: string, claims: Partial<TokenClaims> = {}): string {
    const iat = Math.floor(Date.now() / 1000)
    const usual = { sub: subject, aud: this.audience, iss: this.issuer, iat, exp: iat + this.#lifetimeSeconds }
    return signJwt({ ...usual, jti: randomUUID(), ...claims }, this.#key, this.jwks.keys[0]!.kid)
  }

  /** The claims of a good token; undefined for one that is forged, expired, revoked or meant for another party. */
  verify(token: string): TokenClaims | undefined {
    const claims = signedClaims(token, this.#key)
    if (!claims || claims.iss !== this.issuer || claims.aud !== this.audience) return undefined
    return claims.exp * 1000 > Date.now() && !this.#revokedIds.has(claims.jti) ? claims : undefined
  }

  /** Makes `verify`, and so the embedded broker's next login, refuse this token. */
  revoke(token: string): void {
    const claims = signedClaims(token, this.#key)
    if (claims) this.#revokedIds.add(claims.jti)
  }

  /** Adds a client, or replaces its secret. */
  setSecret(clientId: string, secret: string): void {
    this.#secrets.set(clientId, secret)
  }

  /** Changes how later requests are answered. */
  configure(settings: TokenIssuerSettings): void {
    this.#settings = { ...this.#settings, ...settings }
  }

  /** Answers the next `count` token requests with an error. `Infinity` starts an outage and 0 ends it. */
  failNext(count: number, failure: TokenFailure = {}): void {
    this.#failure = { ...failure, remaining: count }
  }

  /** Stops listening and closes every connection. */
  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.#server.close(resolve))
    this.#server.closeAllConnections()
    await closed
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  get #lifetimeSeconds(): number {
    return this.#settings.lifetimeSeconds ?? 3600
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { status, body, retryAfter } = await this.#route(request)
    if (retryAfter !== undefined) response.setHeader('retry-after', retryAfter)
    response.writeHead(status, { 'content-type': 'application/json', 'cache-control': 'no-store' })
    response.end(JSON.stringify(body))
  }

  async #route(request: IncomingMessage): Promise<Reply> {
    const { pathname } = new URL(request.url!, this.url)
    if (pathname === '/jwks') return { status: 200, body: this.jwks }
    if (pathname !== '/token') return refusal(404, 'not_found')
    if (request.method !== 'POST') return refusal(405, 'invalid_request')

    const form = new URLSearchParams(await text(request))
    const credentials = this.#credentials(request.headers.authorization, form)
    const reply = this.#grant(credentials, form)
    const { clientId, secretVia } = credentials
    const entry = {
      clientId,
      scope: form.get('scope') ?? undefined,
      secretVia,
      status: reply.status,
      token: reply.token,
    }
    appendBounded(this.requests, entry, REQUEST_LOG_LIMIT)
    return reply
  }

  #credentials(authorization: string | undefined, form: URLSearchParams): Credentials {
    const basic = /^Basic (.+)$/i.exec(authorization ?? '')?.[1]
    if (basic === undefined) {
      const [clientId, secret] = [form.get('client_id') ?? undefined, form.get('client_secret') ?? undefined]
      return { clientId, secret, secretVia: secret === undefined ? undefined : 'body' }
    }
    const [clientId = '', ...rest] = Buffer.from(basic, 'base64').toString().split(':')
    const secret = rest.join(':')
    // RFC 6749 form-encodes both parts; Kafka's Java client by default does not.
    if (this.#secrets.get(clientId) === secret) return { clientId, secret, secretVia: 'basic' }
    return { clientId: formDecode(clientId), secret: formDecode(secret), secretVia: 'basic' }
  }

  #grant({ clientId, secret, secretVia }: Credentials, form: URLSearchParams): Reply {
    if (this.#failure.remaining > 0) {
      this.#failure.remaining--
      const { status = 503, retryAfter } = this.#failure
      return { ...refusal(status, status === 401 ? 'invalid_client' : 'temporarily_unavailable'), retryAfter }
    }
    if (form.get('grant_type') !== 'client_credentials') return refusal(400, 'unsupported_grant_type')
    const { accept = 'either', omitExpiresIn } = this.#settings
    const known = clientId !== undefined && secret !== undefined && this.#secrets.get(clientId) === secret
    if (!known || (accept !== 'either' && accept !== secretVia)) return refusal(401, 'invalid_client')

    const scope = form.get('scope') ?? undefined
    const token = this.issue(clientId, { scope })
    const expiresIn = omitExpiresIn ? undefined : this.#lifetimeSeconds
    return { status: 200, token, body: { access_token: token, token_type: 'Bearer', expires_in: expiresIn, scope } }
  }
}

interface Credentials {
  clientId: string | undefined
  secret: string | undefined
  secretVia: SecretTransport | undefined
}

/** Starts an OAuth2 client-credentials endpoint that issues RS256 JWTs, for tests and demos. */
export async function startTokenIssuer(options: TokenIssuerOptions): Promise<TokenIssuer> {
  const key = await signingKey(options.privateKeyPem)
  const server = createServer()
  const port = await listenOnLoopback(server, options.port ?? 0)
  return new TokenIssuer(server, `http://${LOOPBACK}:${port}`, key, options)
}
