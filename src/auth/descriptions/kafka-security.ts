import type { CredentialTarget } from '../../contract/credentials.js'
import { invalidOption } from '../../contract/errors.js'
import type { Options } from '../../contract/options.js'
import { parseSasl, type SaslDescription } from './sasl.js'
import { refuseUnread, setting, unreadNames, unsupportedSecurity } from './security-options.js'
import { parseTls, type TlsDescription } from './tls.js'

export type { SaslDescription, TlsDescription }

/** How to secure connections to a cluster. Plain data: it describes credentials and resolves none. */
export interface KafkaSecurity {
  readonly tls?: TlsDescription
  readonly sasl?: SaslDescription
}

const PROTOCOL = 'kafka.security.protocol'
const UNPREFIXED = /^(security|sasl|ssl)\./i
const OTHER_LOGINS =
  /^((kafka\.)?databricks[._]|(default_credential|tenant_id|client_secret|api_key|username|password|token_url)$)/i
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[?::1\]?)$/i

/** Reads `kafka.security.protocol`, `kafka.sasl.*` and `kafka.ssl.*`. A setting that cannot be honoured is an error. */
export function parseKafkaSecurity(options: Options, brokers: readonly CredentialTarget[]): KafkaSecurity {
  refuseOtherSpellings(options)
  const protocol = options.choice(PROTOCOL, ['PLAINTEXT', 'SSL', 'SASL_PLAINTEXT', 'SASL_SSL']) ?? 'PLAINTEXT'
  const usesSasl = protocol.startsWith('SASL')
  const usesTls = protocol.endsWith('SSL')
  if (!usesSasl) refuseUnused(options, /^kafka\.sasl\./i, protocol, usesTls ? 'SASL_SSL' : 'SASL_SSL or SASL_PLAINTEXT')
  if (!usesTls) refuseUnused(options, /^kafka\.ssl\./i, protocol, usesSasl ? 'SASL_SSL' : 'SSL or SASL_SSL')
  const tls = usesTls ? parseTls(options, 'kafka.ssl.') : undefined
  const sasl = usesSasl ? parseSasl(options) : undefined
  refuseUnread(options, /^kafka\.(security|sasl|ssl)\./i, 'option')
  if (sasl && !tls && !sasl.mechanism.startsWith('SCRAM') && brokers.some(({ host }) => !LOOPBACK.test(host))) {
    options.warn(`${sasl.mechanism} over SASL_PLAINTEXT sends the credential unencrypted. Prefer SASL_SSL.`)
  }
  return { ...(tls && { tls }), ...(sasl && { sasl }) }
}

/** A few words for a plan, such as `SCRAM-SHA-512 over TLS`. They hold nothing that the user typed. */
export function describeSecurity({ tls, sasl }: KafkaSecurity): string {
  const channel = tls
    ? `${tls.keystore ? 'mutual TLS' : 'TLS'}${tls.verifyHostname ? '' : ' without the host name check'}`
    : 'plaintext'
  if (!sasl) return channel
  const { provider } = sasl.credential
  return `${sasl.mechanism}${provider === 'password' ? '' : ` (${provider})`} over ${channel}`
}

/** As unknown options these would only be warned about, and the job would connect without them. */
function refuseOtherSpellings(options: Options): void {
  const [unprefixed] = unreadNames(options, UNPREFIXED)
  if (unprefixed) throw invalidOption(`The option "${unprefixed}" needs a prefix. Write "kafka.${unprefixed}".`)
  const [login] = unreadNames(options, OTHER_LOGINS)
  if (login) {
    throw unsupportedSecurity(
      `Logging in to Kafka with "${login}" is not supported. ` +
        `Use ${PROTOCOL}, kafka.sasl.mechanism and kafka.sasl.jaas.config.`,
    )
  }
}

function refuseUnused(options: Options, pattern: RegExp, protocol: string, needed: string): void {
  const name = unreadNames(options, pattern).find((given) => setting(options, given.trim()))
  if (name === undefined) return
  throw invalidOption(
    `${name} is set, but ${PROTOCOL} is ${protocol}, which would ignore it. Set the protocol to ${needed}, or remove it.`,
  )
}
