import type { ExecutorContext } from './context.js'
import type { GssCredential } from './gss.js'

/** What the driver knows of a credential: who can resolve it, and from what. Plain data that goes into tasks. */
export interface CredentialDescription<Settings = unknown> {
  readonly provider: string
  /** As the user typed them: secret references are still references. */
  readonly settings: Settings
}

/** The server that a credential is for. Some providers derive a scope or a region from it. */
export interface CredentialTarget {
  readonly host: string
  readonly port: number
}

export interface PasswordCredential {
  readonly kind: 'password'
  readonly username: string
  readonly password: string
}

export interface IssuedToken {
  readonly value: string
  /** From the time it was asked for. The token's own JWT `exp` applies if it is earlier; with neither, an hour. */
  readonly expiresInSeconds?: number
}

/** One attempt to get a token. It is shared by every task that waits for the token, so it belongs to none of them. */
export interface TokenRequest {
  /** Aborts when nobody waits for the token any longer. */
  readonly signal: AbortSignal
  /** Call it for each request sent to the identity provider, for the run report. `detail` holds no secret. */
  countRequest(detail: string): void
}

/** A way to get tokens. The executor's token cache decides when to use it. */
export interface TokenCredential {
  readonly kind: 'token'
  /** Everything that decides which token is issued, secrets included. Equal identities share a token. */
  readonly identity: readonly unknown[]
  issue(request: TokenRequest): Promise<IssuedToken>
}

export type Credential = PasswordCredential | TokenCredential | GssCredential

/**
 * One way of logging in. It runs on executors only, before every login, so it must be cheap: it reads secrets and
 * leaves requests to `issue`. A retriable error runs the task again; an `AuthenticationError` fails the job.
 */
export interface CredentialProvider<Settings = unknown> {
  resolve(settings: Settings, context: ExecutorContext, target?: CredentialTarget): Promise<Credential>
}
