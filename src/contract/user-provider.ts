// What a `credential_provider` module is written against.
import type { CredentialTarget, PasswordCredential, TokenCredential } from './credentials.js'

/** What an executor lends to a provider. */
export interface CredentialContext {
  readonly executorId: string
  /** Aborts when the task that needs the login ends. Inside `issue`, use the request's signal. */
  readonly signal: AbortSignal
  /** Resolves a secret reference such as `${env:NAME}`. The result, or plain text given here, is masked in errors. */
  secret(reference: string): Promise<string>
  /** Adds a warning to the job, once for each distinct message. */
  warn(message: string): void
}

/** A way to get tokens. The executor's cache calls `issue` only when it has no token that is good. */
export interface TokenSource extends Pick<TokenCredential, 'kind' | 'issue'> {
  /** Whatever decides which token is issued, beyond the module and its settings: the target's host, say. JSON data. */
  readonly identity?: readonly unknown[]
}

/** The default export of a `credential_provider` module. */
export interface CredentialProvider<Settings = Readonly<Record<string, string>>> {
  /**
   * Runs on an executor before every login, so leave slow work to `issue`.
   *
   * @param settings The `credential_provider.NAME` options by NAME, with secret references resolved.
   * @param target The server to log in to. It is absent under `context.token()`.
   */
  resolve(
    settings: Settings,
    context: CredentialContext,
    target?: CredentialTarget,
  ): PasswordCredential | TokenSource | Promise<PasswordCredential | TokenSource>
}
