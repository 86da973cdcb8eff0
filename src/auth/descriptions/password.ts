import type { CredentialDescription } from '../../contract/credentials.js'

export interface PasswordSettings {
  readonly username: string
  readonly password: string
}

export function describePassword(username: string, password: string): CredentialDescription<PasswordSettings> {
  return { provider: 'password', settings: { username, password } }
}
