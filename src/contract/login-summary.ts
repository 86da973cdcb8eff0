/** The options that a login came from: a method of the priority chain, or a source's own settings. */
export type LoginMethod =
  | 'credential_provider'
  | 'databricks_credential'
  | 'default_credential'
  | 'service_principal'
  | 'token_url'
  | 'api_key'
  | 'password'
  | 'databricks.serviceCredential'
  | 'kafka.sasl'

/** How executors will connect. It holds nothing that the user typed, so it is safe to print. */
export interface LoginSummary {
  /** `none` when only TLS is used. */
  method: LoginMethod | 'none'
  /** What resolves the credential on executors, such as `password`, `oauth` or `google`. */
  provider?: string
  /** What is spoken to the server, such as `OAUTHBEARER`. */
  mechanism?: string
  channel: 'plaintext' | 'TLS' | 'mutual TLS'
}
