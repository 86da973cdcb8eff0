import type { ExecutorContext } from '../contract/context.js'
import { AuthenticationError } from '../contract/errors.js'
import type { SaslLogin } from './sasl/login.js'

interface CachedSecret {
  /** False if it was fetched for this login, so that looking again would not help. */
  readonly fromCache: boolean
  drop(): void
}

const secretsOfLogin = new WeakMap<ExecutorContext, CachedSecret[]>()

export function noteCachedSecret(context: ExecutorContext, secret: CachedSecret): void {
  secretsOfLogin.get(context)?.push(secret)
}

/** Prepares a login so that a refusal, by the broker or the identity provider, has its cached secrets fetched again. */
export async function droppingStaleSecrets(
  context: ExecutorContext,
  prepare: (context: ExecutorContext) => SaslLogin | Promise<SaslLogin>,
  mayRetry = true,
): Promise<SaslLogin> {
  const secrets: CachedSecret[] = []
  const watched = { ...context }
  secretsOfLogin.set(watched, secrets)
  const dropAll = () => {
    for (const secret of secrets) secret.drop()
    return secrets.some(({ fromCache }) => fromCache)
  }
  let login: SaslLogin
  try {
    login = await prepare(watched)
  } catch (error) {
    if (error instanceof AuthenticationError && dropAll() && mayRetry)
      return droppingStaleSecrets(context, prepare, false)
    throw error
  }
  return {
    ...login,
    refused(reason) {
      const verdict = login.refused(reason)
      return { ...verdict, retry: dropAll() || verdict.retry }
    },
  }
}
