import type { BrokerRequest } from './request.js'
import type { ApiName, ResponseBody } from './wire/apis.js'
import { errorCodes } from './wire/error-codes.js'

/** Judges bearer tokens. A token issuer is one. */
export interface TokenVerifier {
  /** The token's subject and expiry (in seconds since the epoch), or undefined to refuse it. */
  verify(token: string): { sub: string; exp: number; jti?: string } | undefined
}

export interface SaslOptions {
  /** Turns on PLAIN: each user's password, by name. It is read at every login. */
  plain?: Record<string, string>
  /** Turns on OAUTHBEARER. A session ends when its token does. */
  oauthbearer?: TokenVerifier
  /** Kafka's `connections.max.reauth.ms`: the longest session. Default: no limit. */
  maxReauthMs?: number
}

/** One attempt to log in. It holds no password or token. */
export interface Login {
  accepted: boolean
  /** The user's name or the token's subject; undefined for a refused token. */
  principal: string | undefined
  mechanism: string
  clientId: string | null
  nodeId: number
  connectionId: number
  /** Whether the socket had logged in before. */
  reauthentication: boolean
  /** The token's `jti` claim. */
  tokenId: string | undefined
  /** What the broker granted; 0 means no limit. */
  sessionLifetimeMs: number
}

interface Verdict {
  principal?: string
  tokenId?: string
  expiresAt?: number
  refusal?: string
}

const MIN_REAUTHENTICATION_GAP_MS = 1000
const INVALID_TOKEN = '{"status":"invalid_token"}'
const EMPTY_REPLY = { errorCode: 0, errorMessage: null, authBytes: Buffer.alloc(0), sessionLifetimeMs: 0n }

/** The login state of one socket, which follows the rules of Kafka's own. */
export class SaslSession {
  #state: 'handshake' | 'credentials' | 'token-refused' | 'ready' | 'failed'
  #mechanism = ''
  #identity: { principal: string | undefined; mechanism: string } | undefined
  #expiresAt = Number.POSITIVE_INFINITY
  #reauthenticatedAt = Number.NEGATIVE_INFINITY
  readonly #options: SaslOptions
  readonly #onLogin: (login: Login) => void

  constructor(options: SaslOptions | undefined, onLogin: (login: Login) => void) {
    this.#state = options ? 'handshake' : 'ready'
    this.#options = options ?? {}
    this.#onLogin = onLogin
  }

  /** Whether the socket must close once the reply is sent. */
  get failed(): boolean {
    return this.#state === 'failed'
  }

  /** Whether this request may come now. Kafka closes the socket on one that may not. */
  allows(api: ApiName): boolean {
    if (this.#state === 'ready') return api === 'SaslHandshake' || Date.now() < this.#expiresAt
    if (this.#state === 'handshake') return api === 'SaslHandshake' || api === 'ApiVersions'
    return api === 'SaslAuthenticate' && !this.failed
  }

  handshake({ body, version }: BrokerRequest<'SaslHandshake'>): ResponseBody<'SaslHandshake'> {
    if (this.#state === 'ready') {
      const tooSoon = Date.now() - this.#reauthenticatedAt < MIN_REAUTHENTICATION_GAP_MS
      if (!this.#identity || tooSoon) return { errorCode: errorCodes.ILLEGAL_SASL_STATE, mechanisms: [] }
      this.#reauthenticatedAt = Date.now()
    }
    const { plain, oauthbearer } = this.#options
    const mechanisms = [...(plain ? ['PLAIN'] : []), ...(oauthbearer ? ['OAUTHBEARER'] : [])]
    this.#state = 'failed'
    if (!mechanisms.includes(body.mechanism)) return { errorCode: errorCodes.UNSUPPORTED_SASL_MECHANISM, mechanisms }
    // Version 0 goes on with unframed messages. It is offered only because librdkafka looks for it.
    if (version === 0) return { errorCode: errorCodes.UNSUPPORTED_VERSION, mechanisms }
    this.#state = 'credentials'
    this.#mechanism = body.mechanism
    return { errorCode: 0, mechanisms }
  }

  authenticate({
    body,
    clientId,
    nodeId,
    connectionId,
  }: BrokerRequest<'SaslAuthenticate'>): ResponseBody<'SaslAuthenticate'> {
    if (this.#state === 'ready') return { ...EMPTY_REPLY, errorCode: errorCodes.ILLEGAL_SASL_STATE }
    if (this.#state === 'token-refused') return this.#fail(INVALID_TOKEN)

    const mechanism = this.#mechanism
    const message = body.authBytes.toString()
    const verdict = mechanism === 'PLAIN' ? this.#checkPassword(message) : this.#checkToken(message)
    const { principal, tokenId, expiresAt = Number.POSITIVE_INFINITY } = verdict
    const refusal = verdict.refusal ?? this.#checkSameIdentity(principal)
    const lifetimeMs = Math.max(
      0,
      Math.min(expiresAt - Date.now(), this.#options.maxReauthMs || Number.POSITIVE_INFINITY),
    )
    const sessionLifetimeMs = !refusal && Number.isFinite(lifetimeMs) ? Math.floor(lifetimeMs) : 0
    const reauthentication = this.#identity !== undefined
    this.#onLogin({
      accepted: !refusal,
      principal,
      mechanism,
      clientId,
      nodeId,
      connectionId,
      reauthentication,
      tokenId,
      sessionLifetimeMs,
    })

    if (refusal === INVALID_TOKEN) {
      // RFC 7628: the refusal comes as a challenge, and the error only after the client has answered it.
      this.#state = 'token-refused'
      return { ...EMPTY_REPLY, authBytes: Buffer.from(refusal) }
    }
    if (refusal) return this.#fail(refusal)
    this.#state = 'ready'
    this.#identity = { principal, mechanism }
    this.#expiresAt = Date.now() + lifetimeMs
    return { ...EMPTY_REPLY, sessionLifetimeMs: BigInt(sessionLifetimeMs) }
  }

  #checkPassword(message: string): Verdict {
    const [actingAs, principal = '', password, ...rest] = message.split('\0')
    const wellFormed = password && rest.length === 0 && (actingAs === '' || actingAs === principal)
    if (wellFormed && this.#options.plain?.[principal] === password) return { principal }
    return { principal, refusal: 'Authentication failed: Invalid username or password' }
  }

  #checkToken(message: string): Verdict {
    const [header = '', auth = ''] = message.split('\x01')
    const token = /^auth=Bearer +([\w.~+/-]+=*)$/i.exec(auth)?.[1]
    if (!token || !/^n,(a=[^,]+)?,$/.test(header) || !message.endsWith('\x01\x01')) {
      return { refusal: 'Authentication failed: Invalid OAUTHBEARER client first message' }
    }
    const claims = this.#options.oauthbearer?.verify(token)
    return claims
      ? { principal: claims.sub, tokenId: claims.jti, expiresAt: claims.exp * 1000 }
      : { refusal: INVALID_TOKEN }
  }

  #checkSameIdentity(principal: string | undefined): string | undefined {
    const before = this.#identity
    if (!before || (before.principal === principal && before.mechanism === this.#mechanism)) return undefined
    return 'Cannot change the principal or the mechanism during re-authentication'
  }

  #fail(errorMessage: string): ResponseBody<'SaslAuthenticate'> {
    this.#state = 'failed'
    return { ...EMPTY_REPLY, errorCode: errorCodes.SASL_AUTHENTICATION_FAILED, errorMessage }
  }
}
