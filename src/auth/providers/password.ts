import type { CredentialProvider } from '../../contract/credentials.js'
import type { PasswordSettings } from '../descriptions/password.js'
import { resolveReferences, resolveSecret } from '../secrets.js'

export const provider: CredentialProvider<PasswordSettings> = {
  async resolve({ username, password }, context) {
    return {
      kind: 'password',
      username: await resolveReferences(username, context),
      password: await resolveSecret(password, context),
    }
  },
}
