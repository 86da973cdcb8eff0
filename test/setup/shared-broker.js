// The one broker that all test files share, with a listener for each way of connecting.
import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { QUICK_JVM, startKafkaNode, TEST_SETTINGS } from './kafka-node.js'
import { createCertificates, createTokenKey } from './keys.js'
import { freePort, HOST } from './processes.js'

const SECURITY = 'org.apache.kafka.common.security'
const SCRAM_MECHANISMS = ['SCRAM-SHA-256', 'SCRAM-SHA-512']
const REAUTH_MS = 5000
const users = {
  plain: { username: 'alice', password: 'alice-secret' },
  scram: { username: 'bob', password: 'bob-secret' },
}

const SHORT_SESSIONS = { 'connections.max.reauth.ms': REAUTH_MS }
// The broker does not start without an OAUTHBEARER login of its own, although it never uses it.
const UNUSED_LOGIN = 'unsecuredLoginStringClaim_sub="unused"'

const jaas = (module, options = '') => ({ 'sasl.jaas.config': `${SECURITY}.${module} required ${options};` })

function mechanismSettings(mechanisms, everyMechanism = {}) {
  const perMechanism = Object.entries(mechanisms).flatMap(([name, settings]) =>
    Object.entries({ ...settings, ...everyMechanism }).map(([key, value]) => [`${name.toLowerCase()}.${key}`, value]),
  )
  return { 'sasl.enabled.mechanisms': Object.keys(mechanisms), ...Object.fromEntries(perMechanism) }
}

function judgedSettings(judgesFolder, everyMechanism) {
  const judges = `judges="${judgesFolder}"`
  const mechanisms = {
    PLAIN: jaas('plain.PlainLoginModule', judges),
    OAUTHBEARER: jaas('oauthbearer.OAuthBearerLoginModule', `${UNUSED_LOGIN} ${judges}`),
  }
  return mechanismSettings(mechanisms, { 'sasl.server.callback.handler.class': 'JudgedLogins', ...everyMechanism })
}

function kerberosListener({ broker }, everyMechanism) {
  const options = `useKeyTab=true storeKey=true keyTab="${broker.keytab}" principal="${broker.principal}"`
  const GSSAPI = { 'sasl.jaas.config': `com.sun.security.auth.module.Krb5LoginModule required ${options};` }
  // A ticket names the host, and the broker refuses one for an address.
  return {
    protocol: 'SASL_PLAINTEXT',
    advertisedHost: 'localhost',
    settings: mechanismSettings({ GSSAPI }, everyMechanism),
  }
}

function saslSettings(oauth, everyMechanism) {
  const mechanisms = {
    PLAIN: jaas('plain.PlainLoginModule', `user_${users.plain.username}="${users.plain.password}"`),
    ...Object.fromEntries(SCRAM_MECHANISMS.map((name) => [name, jaas('scram.ScramLoginModule')])),
    OAUTHBEARER: {
      ...jaas('oauthbearer.OAuthBearerLoginModule', UNUSED_LOGIN),
      'sasl.server.callback.handler.class': `${SECURITY}.oauthbearer.OAuthBearerValidatorCallbackHandler`,
    },
  }
  return {
    ...mechanismSettings(mechanisms, everyMechanism),
    'sasl.oauthbearer.jwks.endpoint.url': pathToFileURL(oauth.jwksFile),
    'sasl.oauthbearer.expected.issuer': oauth.issuer,
    'sasl.oauthbearer.expected.audience': oauth.audience,
    // The default of 30 s would keep an expired token usable for that long.
    'sasl.oauthbearer.clock.skew.seconds': 0,
  }
}

// Each key becomes an address in `kafka` of test/support/kafka.js.
function describeListeners({ oauth, judgesFolder, kdc }) {
  return {
    plaintext: { protocol: 'PLAINTEXT' },
    sasl: { protocol: 'SASL_PLAINTEXT', settings: saslSettings(oauth) },
    saslReauth: { protocol: 'SASL_PLAINTEXT', settings: saslSettings(oauth, SHORT_SESSIONS) },
    ssl: { protocol: 'SSL' },
    mutualTls: { protocol: 'SSL', settings: { 'ssl.client.auth': 'required' } },
    saslSsl: { protocol: 'SASL_SSL', settings: saslSettings(oauth) },
    cloud: { protocol: 'SASL_SSL', settings: judgedSettings(judgesFolder) },
    cloudReauth: { protocol: 'SASL_SSL', settings: judgedSettings(judgesFolder, SHORT_SESSIONS) },
    gssapi: kerberosListener(kdc),
    gssapiReauth: kerberosListener(kdc, SHORT_SESSIONS),
  }
}

/** Gives the server, and as `facts` all that a test needs in order to connect. */
export async function startSharedBroker({ folder, detached, facts: { kdc } }) {
  const tls = createCertificates(folder)
  const oauth = createTokenKey(folder)
  const judgesFolder = join(folder, 'judges')
  mkdirSync(judgesFolder, { recursive: true })
  const listeners = []
  const addresses = {}
  for (const [key, listener] of Object.entries(describeListeners({ oauth, judgesFolder, kdc }))) {
    const port = await freePort()
    listeners.push({ ...listener, name: key.toUpperCase(), port })
    addresses[key] = `${listener.advertisedHost ?? HOST}:${port}`
  }
  const scramUser = `[name=${users.scram.username},password=${users.scram.password}]`
  const server = await startKafkaNode({
    folder,
    detached,
    listeners,
    controllerPorts: [await freePort()],
    jvm: [
      ...QUICK_JVM,
      `-Djava.security.krb5.conf=${kdc.configFile}`,
      `-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls=${pathToFileURL(oauth.jwksFile)}`,
    ],
    formatArgs: SCRAM_MECHANISMS.flatMap((mechanism) => ['--add-scram', `${mechanism}=${scramUser}`]),
    settings: {
      ...TEST_SETTINGS,
      'ssl.keystore.type': 'PEM',
      'ssl.keystore.location': tls.serverKeystoreFile,
      'ssl.truststore.type': 'PEM',
      'ssl.truststore.location': tls.caFile,
      'sasl.kerberos.service.name': kdc.serviceName,
      'delegation.token.secret.key': 'throwaway',
      'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
      'allow.everyone.if.no.acl.found': true,
      'super.users': 'User:ANONYMOUS',
    },
  })
  const kerberos = { ...kdc, address: addresses.gssapi, reauthAddress: addresses.gssapiReauth }
  return {
    ...server,
    port: listeners[0].port,
    facts: { ...addresses, users, tls, oauth, kerberos, judgesFolder, logFile: join(folder, 'kafka.log') },
  }
}
