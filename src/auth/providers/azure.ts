import type { ExecutorContext } from '../../contract/context.js'
import type { CredentialProvider } from '../../contract/credentials.js'
import { issueAzureToken } from '../azure/issue.js'
import { type AzureIdentity, type AzureSettings, checkTenantId, parseAuthorityHost } from '../descriptions/azure.js'
import { resolveReferences, resolveSecret } from '../secrets.js'

/** Entra ID: the default credential, a managed identity or a service principal. */
export const provider: CredentialProvider<AzureSettings> = {
  async resolve(settings, context) {
    for (const secret of [process.env.AZURE_CLIENT_SECRET, process.env.IDENTITY_HEADER]) {
      if (secret) context.executor.conceal(secret)
    }
    const authorityHost = settings.authorityHost
      ? parseAuthorityHost(await resolveText(settings.authorityHost, context), 'azure_authority_host')
      : parseAuthorityHost(process.env.AZURE_AUTHORITY_HOST || settings.cloudAuthorityHost, 'AZURE_AUTHORITY_HOST')
    const login = {
      identity: await resolveIdentity(settings.identity, context),
      scope: await resolveText(settings.scope, context),
      authorityHost,
    }
    return { kind: 'token', identity: ['azure', login], issue: (request) => issueAzureToken(login, request) }
  },
}

async function resolveIdentity(identity: AzureIdentity, context: ExecutorContext): Promise<AzureIdentity> {
  if (identity.type === 'default') return identity
  if (identity.type === 'managed') return { type: 'managed', id: await resolveText(identity.id, context) }
  const tenantId = await resolveText(identity.tenantId, context)
  checkTenantId(tenantId)
  const clientId = await resolveText(identity.clientId, context)
  const clientSecret = (await resolveSecret(identity.clientSecret, context)).trim()
  context.executor.conceal(clientSecret)
  return { type: 'secret', tenantId, clientId, clientSecret }
}

async function resolveText(text: string, context: ExecutorContext): Promise<string> {
  return (await resolveReferences(text, context)).trim()
}
