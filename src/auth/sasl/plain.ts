import type { PasswordCredential } from '../../contract/credentials.js'
import { invalidOption } from '../../contract/errors.js'
import { CHECK_PASSWORD, type LoginSetup, loginRefused, type SaslLogin } from './login.js'

/** RFC 4616. */
export function plainLogin({ username, password }: PasswordCredential, setup: LoginSetup): SaslLogin {
  if (`${username}${password}`.includes('\0')) {
    throw invalidOption('PLAIN cannot send a NUL character in a username or a password. In JAAS, write \\ as \\\\.')
  }
  return {
    mechanism: setup.mechanism,
    async authenticate(exchange) {
      await exchange(Buffer.from(`\0${username}\0${password}`))
    },
    refused: (reason) => ({ error: loginRefused(setup, reason, CHECK_PASSWORD), retry: false }),
  }
}
