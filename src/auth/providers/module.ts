import { fileURLToPath } from 'node:url'
import { untilAborted } from '../../contract/abort.js'
import type { ExecutorContext } from '../../contract/context.js'
import type { CredentialProvider, TokenCredential } from '../../contract/credentials.js'
import { AuthenticationError, OptionError } from '../../contract/errors.js'
import type {
  CredentialContext,
  TokenSource,
  CredentialProvider as UserProvider,
} from '../../contract/user-provider.js'
import { loadModule } from '../../executor/load-module.js'
import { isSecretOption } from '../descriptions/masking.js'
import type { ModuleSettings } from '../descriptions/module.js'
import { resolveReferences, resolveSecret } from '../secrets.js'
import { checkToken } from './given-token.js'

/** Stands between a user's provider and the executor: it lends a small context, and checks what comes back. */
export const provider: CredentialProvider<ModuleSettings> = {
  async resolve({ module, settings: given }, context, target) {
    const own = await loadProvider(module, context)
    const settings: Record<string, string> = {}
    for (const [name, text] of Object.entries(given)) {
      settings[name] = await (isSecretOption(name) ? resolveSecret : resolveReferences)(text, context)
    }
    const credential = await guarded(module, context.signal, () => own.resolve({ ...settings }, lend(context), target))
    if (credential?.kind === 'token' && typeof credential.issue === 'function') {
      const identity = ['module', module, settings, credential.identity]
      return { kind: 'token', identity, issue: checkedIssue(module, credential) }
    }
    if (credential?.kind === 'password' && isText(credential.username) && isText(credential.password)) {
      context.executor.conceal(credential.password)
      return credential
    }
    throw invalidProvider(module, "must return { kind: 'token', issue } or { kind: 'password', username, password }")
  },
}

async function loadProvider(module: string, context: ExecutorContext): Promise<UserProvider> {
  const path = module.startsWith('file:') ? fileURLToPath(module) : module
  const { exports } = await loadModule(path, context.executor.moduleRoot, context)
  const found = ([exports.default, exports] as (UserProvider | undefined)[]).find(
    (candidate) => typeof candidate?.resolve === 'function',
  )
  if (found) return found
  throw invalidProvider(module, 'must have a default export with a resolve(settings, context) method')
}

function lend(context: ExecutorContext): CredentialContext {
  return {
    executorId: context.executor.id,
    signal: context.signal,
    secret: (reference) => resolveSecret(reference, context),
    warn: (message) => context.warn(String(message)),
  }
}

function checkedIssue(module: string, source: TokenSource): TokenCredential['issue'] {
  return async (request) => {
    const token = await guarded(module, request.signal, () => source.issue(request))
    checkToken(token?.value, `The "value" that issue() of ${module} returned`)
    const { value, expiresInSeconds } = token
    if (expiresInSeconds === undefined || expiresInSeconds >= 0) return { value, expiresInSeconds }
    throw invalidProvider(module, 'must give expiresInSeconds as a number that is not negative, or leave it out')
  }
}

/** A failure ends the job, unless the error has `retriable: true`. Code that ignores the signal is not waited for. */
async function guarded<Value>(module: string, signal: AbortSignal, run: () => Value | Promise<Value>): Promise<Value> {
  try {
    return await untilAborted(run(), signal)
  } catch (cause) {
    signal.throwIfAborted()
    const reason = cause instanceof Error ? cause.message : String(cause)
    throw new AuthenticationError('CREDENTIAL_PROVIDER_FAILED', `The credential provider ${module} failed: ${reason}`, {
      cause,
      retriable: cause instanceof Error && 'retriable' in cause && cause.retriable === true,
    })
  }
}

function isText(value: unknown): boolean {
  return typeof value === 'string' && value !== ''
}

function invalidProvider(module: string, rule: string): OptionError {
  return new OptionError('INVALID_CREDENTIAL_PROVIDER', `The credential provider ${module} ${rule}.`)
}
