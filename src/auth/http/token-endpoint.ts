import type { ConnectionOptions } from 'node:tls'
import type { IssuedToken, TokenRequest } from '../../contract/credentials.js'
import { AuthenticationError } from '../../contract/errors.js'
import type { ClientAuthMethod, OAuthSettings } from '../descriptions/oauth.js'
import { entraFix } from './entra-errors.js'
import { jsonFields, quoteAnswer } from './replies.js'
import { type Reply, sendRequest } from './request.js'
import { sendWithRetries } from './retry.js'

/** The settings with their references resolved. */
interface OAuthClient extends Omit<OAuthSettings, 'tokenUrl' | 'tls'> {
  readonly url: URL
  readonly tls?: ConnectionOptions
}

/** OAuth's errors that are not about how the client proved who it is, each with its fix. */
const FIXES = new Map([
  ['invalid_scope', 'Check the scope.'],
  ['unsupported_grant_type', 'Allow the client-credentials grant for this client.'],
])

/** Runs the client-credentials grant, and says which way of sending the secret was accepted. */
export async function requestToken(
  client: OAuthClient,
  request: TokenRequest,
): Promise<{ token: IssuedToken; method: ClientAuthMethod }> {
  const other = client.authMethod === 'client_secret_basic' ? 'client_secret_post' : 'client_secret_basic'
  const startedAt = performance.now()
  const refusals: Reply[] = []
  for (const method of [client.authMethod, other] as const) {
    const policy = { ...client, retryDeadlineMs: client.retryDeadlineMs - (performance.now() - startedAt) }
    const attempt = (timeLeftMs: number) => send(client, method, timeLeftMs, request)
    const reply = await sendWithRetries(attempt, policy, endpointName(client), request.signal)
    if (reply.status === 200 || reply.status === 201) return { token: readToken(reply, client), method }
    if (![400, 401, 403].includes(reply.status)) throw notATokenEndpoint(client, describeStatus(reply))
    refusals.push(reply)
    if (FIXES.has(String(jsonFields(reply).error))) break
  }
  throw refused(client, refusals)
}

function send(
  client: OAuthClient,
  method: ClientAuthMethod,
  timeLeftMs: number,
  request: TokenRequest,
): Promise<Reply> {
  const form = new URLSearchParams({ grant_type: 'client_credentials', ...(client.scope && { scope: client.scope }) })
  const headers: Record<string, string> = {
    accept: 'application/json',
    'content-type': 'application/x-www-form-urlencoded',
    'user-agent': 'millrace',
  }
  if (method === 'client_secret_post') {
    form.set('client_id', client.clientId)
    form.set('client_secret', client.clientSecret)
  } else {
    const encode = (text: string) =>
      client.urlencodeHeader ? new URLSearchParams({ '': text }).toString().slice(1) : text
    headers.authorization = `Basic ${Buffer.from(`${encode(client.clientId)}:${encode(client.clientSecret)}`).toString('base64')}`
  }
  request.countRequest(endpointName(client))
  return sendRequest(client.url, {
    headers,
    body: form.toString(),
    tls: client.tls,
    connectTimeoutMs: client.connectTimeoutMs ?? timeLeftMs,
    readTimeoutMs: client.readTimeoutMs ?? timeLeftMs,
    signal: request.signal,
  })
}

/** Without the query, which may hold a secret. */
function endpointName({ url }: OAuthClient): string {
  return url.origin + url.pathname
}

function readToken(reply: Reply, client: OAuthClient): IssuedToken {
  if (reply.body === undefined) throw notATokenEndpoint(client, 'its reply is larger than 1 MiB')
  const { access_token: token, expires_in: expiresIn, error } = jsonFields(reply)
  const value = typeof token === 'string' ? token.trim() : ''
  if (!value && typeof error === 'string') throw refused(client, [reply])
  if (!/^[!-~]+$/.test(value)) throw notATokenEndpoint(client, 'its reply is not JSON with a usable access_token')
  // Some servers send the number as text, and some send 0 for a token without a stated end.
  const seconds = Number(expiresIn)
  return { value, expiresInSeconds: seconds > 0 ? seconds : undefined }
}

function describeStatus({ status }: Reply): string {
  const isRedirect = status >= 300 && status < 400
  return `HTTP ${status}${isRedirect ? ', a redirect, which is never followed with credentials' : ''}`
}

function notATokenEndpoint(client: OAuthClient, problem: string): AuthenticationError {
  return new AuthenticationError(
    'TOKEN_ENDPOINT_INVALID',
    `${endpointName(client)} gave no token (${problem}). Check that this is the exact URL of the token endpoint.`,
  )
}

function refused(client: OAuthClient, replies: readonly Reply[]): AuthenticationError {
  const answers = replies.map((reply) => {
    const { error, error_description: description } = jsonFields(reply)
    return quoteAnswer([`HTTP ${reply.status}`, error, description], [client.clientSecret])
  })
  const fix =
    entraFix(answers.at(-1)!) ??
    FIXES.get(String(jsonFields(replies.at(-1)!).error)) ??
    'Check the client id and the client secret.'
  return new AuthenticationError(
    'TOKEN_REQUEST_REFUSED',
    `The token endpoint ${endpointName(client)} refused the client (${[...new Set(answers)].join('; then ')}). ${fix}`,
  )
}
