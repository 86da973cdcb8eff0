import type { CredentialProvider } from '../../contract/credentials.js'
import { cacheKey } from '../cache-key.js'
import { type OAuthSettings, parseTokenUrl } from '../descriptions/oauth.js'
import { requestToken } from '../http/token-endpoint.js'
import { resolveReferences, resolveSecret } from '../secrets.js'
import { tlsConnectOptions } from '../tls.js'

/** OAuth2 client credentials. */
export const provider: CredentialProvider<OAuthSettings> = {
  async resolve(settings, context) {
    const resolve = async (text: string) => (await resolveReferences(text, context)).trim()
    const url = parseTokenUrl(await resolve(settings.tokenUrl), 'The token endpoint URL')
    const clientId = await resolve(settings.clientId)
    const clientSecret = (await resolveSecret(settings.clientSecret, context)).trim()
    context.executor.conceal(clientSecret)
    const scope = settings.scope && (await resolve(settings.scope))
    const tls = settings.tls && url.protocol === 'https:' ? await tlsConnectOptions(settings.tls, context) : undefined
    const identity = ['oauth', url.href, clientId, clientSecret, scope, settings.tls]
    // Remembered, so that a fallback costs an extra request once and not at every refresh.
    const accepted = context.executor.cached(cacheKey('oauth-method', [identity, settings.authMethod]), () => ({
      method: settings.authMethod,
    }))
    return {
      kind: 'token',
      identity,
      async issue(request) {
        const client = { ...settings, url, clientId, clientSecret, scope, tls, authMethod: accepted.method }
        const { token, method } = await requestToken(client, request)
        accepted.method = method
        return token
      },
    }
  },
}
