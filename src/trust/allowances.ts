/** What the operator of an executor lets tasks use. All else is refused. */
export interface Allowances {
  /** Each is `host`, `host:port`, `*.suffix` or `*.suffix:port`. */
  readonly hosts: readonly string[]
  /** Names of environment variables. */
  readonly env: readonly string[]
  /** Absolute paths of files and folders. */
  readonly paths: readonly string[]
}
