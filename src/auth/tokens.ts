import type { ExecutorContext } from '../contract/context.js'
import { type OptionMap, Options } from '../contract/options.js'
import { parseOAuth } from './descriptions/oauth.js'
import { refuseUnread } from './descriptions/security-options.js'
import { requireKind, resolveCredential } from './providers/index.js'
import { tokenCacheFor } from './token-cache.js'

/** An access token from the executor's cache, for `token_url`, `client_id`, `client_secret` and an optional `scope`. */
export async function tokenFor(options: OptionMap, context: ExecutorContext): Promise<string> {
  const given = new Options(options)
  const description = parseOAuth(given)
  refuseUnread(given, /^/, 'token option')
  const credential = requireKind(await resolveCredential(description, context), 'token')
  return (await tokenCacheFor(credential, context).get(credential, context)).value
}
