import type { CredentialDescription } from '../../contract/credentials.js'
import { invalidOption } from '../../contract/errors.js'
import type { Options } from '../../contract/options.js'
import { isLoopback } from './clouds.js'
import { hasReference } from './references.js'
import {
  canonicalClass,
  ignoreUnread,
  requireAll,
  setting,
  unreadNames,
  unsupportedSecurity,
} from './security-options.js'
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

export interface TokenFileSettings {
  readonly url: string
}

const FILE_URL = /^file:/i
const RETRIEVERS = /^org\.apache\.kafka\.common\.security\.oauthbearer\.(Default|ClientCredentials|File)JwtRetriever$/
const RETRIES = { retryBackoffMs: 100, retryDeadlineMs: 10_000 }
const PREFIX = 'kafka.sasl.oauthbearer.'
export const TOKEN_URL = `${PREFIX}token.endpoint.url`

/** Client credentials as Java spells them. Top-level options win over those of the JAAS entry. */
export function parseKafkaOAuth(options: Options, jaas: Options): CredentialDescription {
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
  checkRetriever(options)
  if (FILE_URL.test(tokenUrl)) {
    const unused = /^kafka\.sasl\.oauthbearer\.(client\.credentials\.|scope$)/i
    ignoreUnread(options, unused, (names) => `The token comes from a file. Passed over: ${names}.`)
    return describeTokenFile(tokenUrl)
  }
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
  if (!hasReference(tokenUrl)) checkTokenUrl(options, tokenUrl, TOKEN_URL)
  return { provider: 'oauth', settings }
}

/** Client credentials in OAuth's own words: `token_url`, `client_id`, `client_secret` and `scope`. */
export function parseOAuth(options: Options): CredentialDescription {
  const url = setting(options, 'token_url')
  if (url && FILE_URL.test(url)) return describeTokenFile(url)
  const [tokenUrl, clientId, clientSecret] = requireAll(options, ['token_url', 'client_id', 'client_secret'])
  const settings: OAuthSettings = {
    tokenUrl,
    clientId,
    clientSecret,
    scope: setting(options, 'scope'),
    authMethod: options.choice('token_endpoint_auth_method', AUTH_METHODS) ?? 'client_secret_basic',
    urlencodeHeader: false,
    ...RETRIES,
  }
  if (!hasReference(tokenUrl)) checkTokenUrl(options, tokenUrl, 'token_url')
  return { provider: 'oauth', settings }
}

function checkTokenUrl(options: Options, text: string, name: string): void {
  const { protocol, hostname } = parseTokenUrl(text, name)
  if (protocol === 'http:' && !isLoopback(hostname)) {
    options.warn(`${name} starts with http://, so the client secret is sent unencrypted. Prefer https://.`)
  }
}

function describeTokenFile(url: string): CredentialDescription<TokenFileSettings> {
  return { provider: 'file-token', settings: { url } }
}

/** Newer Java clients name the class that gets the token. The URL tells us as much, for those that we stand in for. */
function checkRetriever(options: Options): void {
  const name = `${PREFIX}jwt.retriever.class`
  const retriever = setting(options, name)
  if (!retriever || RETRIEVERS.test(canonicalClass(retriever))) return
  throw unsupportedSecurity(
    `${name} names ${retriever}, which is not supported. Use client credentials, a file: URL or credential_provider.`,
  )
}

/** `name` stands for the URL in errors, which do not quote it: it may hold a secret. */
export function parseTokenUrl(text: string, name: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined
  if (url?.protocol === 'file:') {
    throw invalidOption(`${name} is a file: URL. Write "file:" in the option itself, as in file:\${env:TOKEN_PATH}.`)
  }
  if (url?.protocol !== 'https:' && url?.protocol !== 'http:') {
    throw invalidOption(`${name} must be a URL that starts with https:// or http://.`)
  }
  if (url.username || url.password) {
    throw invalidOption(`${name} must not hold a user or a password. Give them as the client id and the client secret.`)
  }
  return url
}
