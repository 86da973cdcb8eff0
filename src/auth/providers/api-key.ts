import type { CredentialProvider } from '../../contract/credentials.js'
import { resolveSecret } from '../secrets.js'
import { givenToken } from './given-token.js'

export const provider: CredentialProvider<{ readonly token: string }> = {
  resolve: async ({ token }, context) => givenToken((await resolveSecret(token, context)).trim(), 'api_key'),
}
