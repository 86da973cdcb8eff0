import type { IssuedToken, TokenCredential } from '../../contract/credentials.js'
import { AuthenticationError } from '../../contract/errors.js'

/** Anything else would change the meaning of the SASL message or the HTTP header that carries it. */
export function checkToken(value: unknown, origin: string): asserts value is IssuedToken['value'] {
  if (typeof value === 'string' && /^[!-~]+$/.test(value)) return
  throw new AuthenticationError(
    'INVALID_TOKEN',
    `${origin} does not hold a token. It must be the token alone: one word of printable ASCII, without "Bearer".`,
  )
}

/** A token that is at hand. It is its own identity, so one that replaces it is used from the next login on. */
export function givenToken(value: string, origin: string): TokenCredential {
  checkToken(value, origin)
  return { kind: 'token', identity: ['given', value], issue: async () => ({ value }) }
}
