import type { CredentialDescription } from '../../contract/credentials.js'
import { invalidOption } from '../../contract/errors.js'
import type { Options } from '../../contract/options.js'
import { hasReference } from './references.js'
import { setting, unreadNames, unsupportedSecurity } from './security-options.js'
import { parseTls, type TlsDescription } from './tls.js'

const AUTH_METHODS = ['client_secret_basic', 'client_secret_post'] as const
export type ClientAuthMethod = (typeof AUTH_METHODS)[number]

/** The OAuth2 client-credentials grant. */
export interface OAuthSettings {
  readonly tokenUrl: string
  readonly clientId: string
  readonly clientSecret: string
  readonly scope?: string
  /** How the secret is sent first. If the server refuses that, the other way is tried. */
  readonly authMethod: ClientAuthMethod
  /** Whether the id and the secret are URL-encoded inside a Basic header. */
  readonly urlencodeHeader: boolean
  readonly tls?: TlsDescription
  readonly retryBackoffMs: number
  /** No retry starts later than this after the first request. */
  readonly retryDeadlineMs: number
  readonly connectTimeoutMs?: number
  readonly readTimeoutMs?: number
}

const RETRIES = { retryBackoffMs: 100, retryDeadlineMs: 10_000 }
const PREFIX = 'kafka.sasl.oauthbearer.'
const TOKEN_URL = `${PREFIX}token.endpoint.url`

/** Client credentials as Java spells them. Top-level options win over those of the JAAS entry. */
export function parseKafkaOAuth(options: Options, jaas: Options): CredentialDescription<OAuthSettings> {
  const either = (name: string, jaasName: string) => {
    const fromJaas = setting(jaas, jaasName)
    return setting(options, PREFIX + name) ?? fromJaas
  }
  const required = (name: string, jaasName: string) => {
    const value = either(name, jaasName)
    if (value) return value
    throw invalidOption(`OAUTHBEARER needs ${jaasName}="..." in kafka.sasl.jaas.config, or ${PREFIX}${name}.`)
  }
  const tokenUrl = setting(options, TOKEN_URL)
  if (!tokenUrl) throw invalidOption(`OAUTHBEARER needs ${TOKEN_URL}: the URL at which executors get their tokens.`)
  const settings: OAuthSettings = {
    tokenUrl,
    clientId: required('client.credentials.client.id', 'clientId'),
    clientSecret: required('client.credentials.client.secret', 'clientSecret'),
    scope: either('scope', 'scope'),
    authMethod: options.choice(`${PREFIX}token.endpoint.auth.method`, AUTH_METHODS) ?? 'client_secret_basic',
    urlencodeHeader: options.boolean(`${PREFIX}header.urlencode`) ?? false,
    tls: unreadNames(jaas, /^ssl\./i).length > 0 ? parseTls(jaas, 'ssl.') : undefined,
    retryBackoffMs: options.integer('kafka.sasl.login.retry.backoff.ms') ?? RETRIES.retryBackoffMs,
    retryDeadlineMs: options.integer('kafka.sasl.login.retry.backoff.max.ms') ?? RETRIES.retryDeadlineMs,
    connectTimeoutMs: options.integer('kafka.sasl.login.connect.timeout.ms', { min: 1 }),
    readTimeoutMs: options.integer('kafka.sasl.login.read.timeout.ms', { min: 1 }),
  }
  if (!hasReference(tokenUrl)) parseTokenUrl(tokenUrl, TOKEN_URL)
  return { provider: 'oauth', settings }
}

/** Client credentials in OAuth's own words: `token_url`, `client_id`, `client_secret` and `scope`. */
export function parseOAuth(options: Options): CredentialDescription<OAuthSettings> {
  const needed = ['token_url', 'client_id', 'client_secret']
  const [tokenUrl, clientId, clientSecret] = needed.map((name) => setting(options, name))
  if (!tokenUrl || !clientId || !clientSecret) {
    const missing = needed.filter((name) => !setting(options, name))
    throw invalidOption(`A token needs ${needed.join(', ')}. Missing: ${missing.join(', ')}.`)
  }
  const settings: OAuthSettings = {
    tokenUrl,
    clientId,
    clientSecret,
    scope: setting(options, 'scope'),
    authMethod: options.choice('token_endpoint_auth_method', AUTH_METHODS) ?? 'client_secret_basic',
    urlencodeHeader: false,
    ...RETRIES,
  }
  if (!hasReference(tokenUrl)) parseTokenUrl(tokenUrl, 'token_url')
  return { provider: 'oauth', settings }
}

/** `name` stands for the URL in errors, which do not quote it: it may hold a secret. */
export function parseTokenUrl(text: string, name: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined
  if (url?.protocol === 'file:') {
    throw unsupportedSecurity(`${name} is a file: URL, which is not supported. Give the token endpoint's https URL.`)
  }
  if (url?.protocol !== 'https:' && url?.protocol !== 'http:') {
    throw invalidOption(`${name} must be a URL that starts with https:// or http://.`)
  }
  if (url.username || url.password) {
    throw invalidOption(`${name} must not hold a user or a password. Give them as the client id and the client secret.`)
  }
  return url
}
