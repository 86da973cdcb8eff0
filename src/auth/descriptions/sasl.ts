import type { CredentialDescription } from '../../contract/credentials.js'
import { invalidOption } from '../../contract/errors.js'
import { Options } from '../../contract/options.js'
import { parseJaas } from './jaas.js'
import { parseKafkaOAuth } from './oauth.js'
import { canonicalClass, refuseUnread, setting, unreadNames, unsupportedSecurity } from './security-options.js'

const KAFKA = 'org.apache.kafka.common.security'
const LOGIN_MODULES = {
  PLAIN: `${KAFKA}.plain.PlainLoginModule`,
  'SCRAM-SHA-256': `${KAFKA}.scram.ScramLoginModule`,
  'SCRAM-SHA-512': `${KAFKA}.scram.ScramLoginModule`,
  OAUTHBEARER: `${KAFKA}.oauthbearer.OAuthBearerLoginModule`,
}
export type SaslMechanism = keyof typeof LOGIN_MODULES
const MECHANISMS = Object.keys(LOGIN_MODULES) as SaslMechanism[]

export interface SaslDescription {
  readonly mechanism: SaslMechanism
  readonly credential: CredentialDescription
  /** Sent with the login, such as Confluent's `logicalCluster` or SCRAM's `tokenauth`. */
  readonly extensions: Readonly<Record<string, string>>
}

export interface PasswordSettings {
  readonly username: string
  readonly password: string
}

const JAAS = 'kafka.sasl.jaas.config'
const HANDLER = 'kafka.sasl.login.callback.handler.class'
const DEFAULT_HANDLER = `${KAFKA}.oauthbearer.OAuthBearerLoginCallbackHandler`

/** The Java login handlers that we stand in for, each with the reader of its settings. */
const TOKEN_HANDLERS = new Map<string, (options: Options, jaas: Options) => CredentialDescription>([
  [DEFAULT_HANDLER, parseKafkaOAuth],
])

/** Settings that weaken nothing when they go unused: Kerberos beside another mechanism, and Java's token upkeep. */
const WITHOUT_EFFECT =
  /^kafka\.sasl\.(kerberos\.|login\.(refresh\.|retry\.backoff\.|(connect|read)\.timeout\.ms$)|oauthbearer\.(sub|scope)\.claim\.name$)/i

export function parseSasl(options: Options): SaslDescription {
  const mechanism = parseMechanism(options)
  const jaas = readJaasOptions(options, mechanism)
  const login = mechanism === 'OAUTHBEARER' ? parseTokenLogin(options, jaas) : parsePasswordLogin(mechanism, jaas)
  refuseUnread(jaas, /^/, `${JAAS} option`)
  for (const name of unreadNames(options, WITHOUT_EFFECT)) {
    options.accept(name.trim())
    options.warn(`${name} has no effect here, and is ignored.`)
  }
  return { mechanism, ...login }
}

function parseMechanism(options: Options): SaslMechanism {
  const name = 'kafka.sasl.mechanism'
  const given = setting(options, name)
  if (!given) throw invalidOption(`A SASL protocol needs ${name}. Set it to one of ${MECHANISMS.join(', ')}.`)
  const mechanism = MECHANISMS.find((known) => known === given.toUpperCase())
  if (mechanism) return mechanism
  throw unsupportedSecurity(`${name} must be one of ${MECHANISMS.join(', ')}; "${given}" is not supported.`)
}

function readJaasOptions(options: Options, mechanism: SaslMechanism): Options {
  const text = setting(options, JAAS)
  if (!text) return new Options({})
  const entry = parseJaas(text)
  if (canonicalClass(entry.module) !== LOGIN_MODULES[mechanism]) {
    throw unsupportedSecurity(
      `The login module in ${JAAS} does not go with kafka.sasl.mechanism=${mechanism}. ` +
        `Use ${LOGIN_MODULES[mechanism]}, or change the mechanism.`,
    )
  }
  return new Options(Object.fromEntries(entry.options))
}

type Login = Omit<SaslDescription, 'mechanism'>

function parsePasswordLogin(mechanism: SaslMechanism, jaas: Options): Login {
  const [username, password] = [jaas.text('username'), jaas.text('password')]
  if (!username || !password) {
    throw invalidOption(
      `${mechanism} needs a ${username ? 'password' : 'username'}. ` +
        `Set ${JAAS} to: ${LOGIN_MODULES[mechanism]} required username="..." password="...";`,
    )
  }
  const settings: PasswordSettings = { username, password }
  const isDelegationToken = mechanism !== 'PLAIN' && jaas.text('tokenauth')?.toLowerCase() === 'true'
  return { credential: { provider: 'password', settings }, extensions: isDelegationToken ? { tokenauth: 'true' } : {} }
}

function parseTokenLogin(options: Options, jaas: Options): Login {
  const handler = setting(options, HANDLER) ?? DEFAULT_HANDLER
  const parseCredential = TOKEN_HANDLERS.get(canonicalClass(handler))
  if (!parseCredential) {
    throw unsupportedSecurity(
      `${HANDLER} names ${handler}, which is not supported: Java classes cannot be loaded. ` +
        `Use ${[...TOKEN_HANDLERS.keys()].join(' or ')}.`,
    )
  }
  return { credential: parseCredential(options, jaas), extensions: parseExtensions(jaas) }
}

function parseExtensions(jaas: Options): Record<string, string> {
  const entries = unreadNames(jaas, /^extension_/).map((name) => {
    const key = name.slice('extension_'.length)
    if (!/^[A-Za-z]+$/.test(key) || key === 'auth') {
      throw invalidOption(`"${name}" in ${JAAS} is not allowed: an extension's name is letters only, and not "auth".`)
    }
    return [key, jaas.text(name) ?? '']
  })
  return Object.fromEntries(entries)
}
