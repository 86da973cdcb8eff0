// The one broker that all test files share, with a listener for each way of connecting.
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

function saslSettings(oauth, everyMechanism = {}) {
  const jaas = (module, options = '') => ({ 'sasl.jaas.config': `${SECURITY}.${module} required ${options};` })
  const mechanisms = {
    PLAIN: jaas('plain.PlainLoginModule', `user_${users.plain.username}="${users.plain.password}"`),
    ...Object.fromEntries(SCRAM_MECHANISMS.map((name) => [name, jaas('scram.ScramLoginModule')])),
    OAUTHBEARER: {
      // The broker does not start without a login of its own, although it never uses it.
      ...jaas('oauthbearer.OAuthBearerLoginModule', 'unsecuredLoginStringClaim_sub="unused"'),
      'sasl.server.callback.handler.class': `${SECURITY}.oauthbearer.OAuthBearerValidatorCallbackHandler`,
    },
  }
  const perMechanism = Object.entries(mechanisms).flatMap(([name, settings]) =>
    Object.entries({ ...settings, ...everyMechanism }).map(([key, value]) => [`${name.toLowerCase()}.${key}`, value]),
  )
  return {
    'sasl.enabled.mechanisms': Object.keys(mechanisms),
    'sasl.oauthbearer.jwks.endpoint.url': pathToFileURL(oauth.jwksFile),
    'sasl.oauthbearer.expected.issuer': oauth.issuer,
    'sasl.oauthbearer.expected.audience': oauth.audience,
    // The default of 30 s would keep an expired token usable for that long.
    'sasl.oauthbearer.clock.skew.seconds': 0,
    ...Object.fromEntries(perMechanism),
  }
}

// Each key becomes an address in `kafka` of test/support/kafka.js.
function describeListeners(oauth) {
  return {
    plaintext: { protocol: 'PLAINTEXT' },
    sasl: { protocol: 'SASL_PLAINTEXT', settings: saslSettings(oauth) },
    saslReauth: {
      protocol: 'SASL_PLAINTEXT',
      settings: saslSettings(oauth, { 'connections.max.reauth.ms': REAUTH_MS }),
    },
    ssl: { protocol: 'SSL' },
    mutualTls: { protocol: 'SSL', settings: { 'ssl.client.auth': 'required' } },
    saslSsl: { protocol: 'SASL_SSL', settings: saslSettings(oauth) },
  }
}

/** Gives the server, and as `facts` all that a test needs in order to connect. */
export async function startSharedBroker({ folder, detached }) {
  const tls = createCertificates(folder)
  const oauth = createTokenKey(folder)
  const listeners = []
  const addresses = {}
  for (const [key, listener] of Object.entries(describeListeners(oauth))) {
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
    jvm: [...QUICK_JVM, `-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls=${pathToFileURL(oauth.jwksFile)}`],
    formatArgs: SCRAM_MECHANISMS.flatMap((mechanism) => ['--add-scram', `${mechanism}=${scramUser}`]),
    settings: {
      ...TEST_SETTINGS,
      'ssl.keystore.type': 'PEM',
      'ssl.keystore.location': tls.serverKeystoreFile,
      'ssl.truststore.type': 'PEM',
      'ssl.truststore.location': tls.caFile,
    },
  })
  return {
    ...server,
    port: listeners[0].port,
    facts: { ...addresses, users, tls, oauth, logFile: join(folder, 'kafka.log') },
  }
}
