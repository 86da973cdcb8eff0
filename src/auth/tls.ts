import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto'
import type { ConnectionOptions, SecureContextOptions } from 'node:tls'
import type { ExecutorContext } from '../contract/context.js'
import { cacheKey } from './cache-key.js'
import { unsupportedSecurity } from './descriptions/security-options.js'
import type { TlsDescription } from './descriptions/tls.js'
import { resolveSecret } from './secrets.js'
import { loadStore, type Store } from './stores/index.js'
import { invalidStore } from './stores/pem.js'

/** Options for `tls.connect`. The caller adds the host, the port and the server name. */
export async function tlsConnectOptions(tls: TlsDescription, context: ExecutorContext): Promise<ConnectionOptions> {
  const { createSecureContext, getCiphers } = await import('node:tls')
  const truststore = tls.truststore && (await loadStore(tls.truststore, context))
  const keystore = tls.keystore && (await loadStore(tls.keystore, context))
  const keyPassword = tls.keyPassword ? await resolveSecret(tls.keyPassword, context) : keystore?.password
  const secureContext = context.executor.cached(cacheKey('tls', [tls, truststore, keystore, keyPassword]), () => {
    const options: SecureContextOptions = {
      minVersion: tls.minVersion,
      maxVersion: tls.maxVersion,
      ...(tls.cipherSuites && cipherOptions(tls, tls.cipherSuites, getCiphers())),
      // As in Java, any certificate in the store is trusted, be it a root, an intermediate or the server's own.
      ...(truststore && { ca: parseCertificates(truststore).map(String), allowPartialTrustChain: true }),
      ...(keystore && clientIdentity(keystore, keyPassword)),
    }
    try {
      return createSecureContext(options)
    } catch (error) {
      throw unsupportedSecurity(
        `OpenSSL refuses the ssl.* settings (${(error as Error).message}). Check the key and ciphers.`,
      )
    }
  })
  return {
    secureContext,
    // Stated, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn verification off.
    rejectUnauthorized: true,
    ...(!tls.verifyHostname && { checkServerIdentity: () => undefined }),
  }
}

/** Node skips a malformed certificate silently, which would show up later as a server that is not trusted. */
function parseCertificates({ certificates, label }: Store): X509Certificate[] {
  if (certificates.length === 0) throw invalidStore(label, 'it holds no PEM certificate')
  return certificates.map((pem, index) => {
    try {
      return new X509Certificate(pem)
    } catch {
      throw invalidStore(label, `certificate ${index + 1} is damaged`)
    }
  })
}

function clientIdentity(store: Store, password: string | undefined): SecureContextOptions {
  const key = parseKey(store, password)
  const certificates = parseCertificates(store)
  const own = certificates.find((certificate) => certificate.checkPrivateKey(key))
  if (!own)
    throw invalidStore(store.label, 'no certificate belongs to the key', 'Give the key with its own certificate.')
  return {
    key: key.export({ type: 'pkcs8', format: 'pem' }),
    cert: [own, ...certificates.filter((certificate) => certificate !== own)].join(''),
  }
}

function parseKey({ keys, label }: Store, password: string | undefined): KeyObject {
  const [key] = keys
  if (!key || keys.length > 1) {
    throw invalidStore(label, `it holds ${keys.length} private keys`, 'Give one PEM key and its certificates.')
  }
  try {
    return createPrivateKey({ key, passphrase: password ?? '' })
  } catch {
    if (!/ENCRYPTED( PRIVATE KEY-----|\n)/.test(key)) throw invalidStore(label, 'the private key is damaged')
    if (password === undefined) throw invalidStore(label, 'the key is encrypted', 'Set ssl.key.password.')
    throw invalidStore(
      label,
      'the key cannot be decrypted',
      'Check ssl.key.password, and that the cipher is AES or 3DES.',
    )
  }
}

/** Node keeps its defaults for a TLS version that has no suite in the list, so that version has to be turned off. */
function cipherOptions(tls: TlsDescription, suites: readonly string[], known: readonly string[]): SecureContextOptions {
  const modern = suites.filter((suite) => /^TLS_/.test(suite) && known.includes(suite.toLowerCase()))
  const older = suites.filter((suite) => suite.includes('_WITH_'))
  const unknown = suites.find((suite) => !modern.includes(suite) && !older.includes(suite))
  if (unknown) throw unsupportedSecurity(`ssl.cipher.suites lists "${unknown}", which is not known. Use IANA names.`)
  const minVersion = older.length > 0 ? tls.minVersion : 'TLSv1.3'
  const maxVersion = modern.length > 0 ? tls.maxVersion : 'TLSv1.2'
  if (minVersion > maxVersion) {
    throw unsupportedSecurity('ssl.cipher.suites has no suite for the TLS versions that are enabled. Add one.')
  }
  return { ciphers: suites.join(':'), minVersion, maxVersion }
}
