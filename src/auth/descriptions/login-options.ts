import type { AwsLoginOptions } from './aws.js'
import type { AzureLoginOptions } from './azure.js'
import type { Cloud } from './clouds.js'
import type { DatabricksLoginOptions } from './databricks.js'
import type { GoogleLoginOptions } from './google.js'
import type { ClientAuthMethod } from './oauth.js'

/** The priority chain, in its order: the first method that is given wins. Secrets may be references. */
export interface LoginOptions extends DatabricksLoginOptions, AzureLoginOptions, GoogleLoginOptions, AwsLoginOptions {
  /** Your own provider: a module's path, from `moduleRoot`, or its `file:` URL. See `CredentialProvider`. */
  credential_provider?: string | URL
  /** A setting for that provider. It arrives as text, with secret references resolved. */
  [setting: `credential_provider.${string}`]: unknown
  /** The name of a Databricks service credential. */
  databricks_credential?: string
  /** Uses the identity that the executor's machine or environment has in its cloud. */
  default_credential?: boolean | string
  /** The cloud for that. Default: the one that the host's name or a cloud's own option points to, or else `azure`. */
  cloud?: Cloud
  /** An OAuth2 token endpoint, for `client_id` and `client_secret`; or a `file:` URL of a file that holds a token. */
  token_url?: string | URL
  /** The client's id, with `tenant_id` or `token_url`. */
  client_id?: string
  /** The client's secret. */
  client_secret?: string
  /** What the token is for. The clouds infer it from the host's name where they can. */
  scope?: string
  /** How the secret is sent to `token_url` first; the other way is tried next. Default: `client_secret_basic`. */
  token_endpoint_auth_method?: ClientAuthMethod
  /** A bearer token; or, with `api_secret`, a user name. */
  api_key?: string
  /** The secret of `api_key`, as on Confluent Cloud. */
  api_secret?: string
  /** With `password`. For PLAIN with a token method, the token's owner. */
  username?: string
  /** The password of `username`. */
  password?: string
}
