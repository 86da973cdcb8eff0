import { createPrivateKey, generateKeyPairSync } from 'node:crypto'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { connect, createServer } from 'node:tls'
import { expect, test } from 'vitest'
import { tlsConnectOptions } from '../../src/auth/tls.js'
import { kafka } from '../support/kafka.js'
import { failureOf, listen, security, taskContext, tempFile } from './fixtures.js'

const { caFile, clientKeyFile, clientCertFile, serverKeystoreFile } = kafka.tls
const [ca, key, cert, serverPem] = [caFile, clientKeyFile, clientCertFile, serverKeystoreFile].map((path) =>
  readFileSync(path, 'utf8'),
)
const encrypted = (type) =>
  createPrivateKey(key).export({ type, format: 'pem', cipher: 'aes-256-cbc', passphrase: 'marker' })
const inline = (pem, more) => ({ 'keystore.key': pem, 'keystore.certificate.chain': cert, ...more })

function optionsFor(settings, context = taskContext()) {
  const entries = Object.entries(settings).map(([name, value]) => [`kafka.ssl.${name}`, value])
  return tlsConnectOptions(security({ 'kafka.security.protocol': 'SSL', ...Object.fromEntries(entries) }).tls, context)
}

/** Shakes hands with a loopback server, which says whether it knows the client. */
async function handshake(settings, servername = 'localhost') {
  const server = createServer({ key: serverPem, cert: serverPem, ca, requestCert: true, rejectUnauthorized: false })
  server.on('secureConnection', (socket) => socket.on('error', () => {}).end(String(socket.authorized)))
  const options = await optionsFor({ 'truststore.certificates': ca, ...settings })
  const socket = connect({ ...options, host: '127.0.0.1', port: await listen(server), servername })
  try {
    const [known] = await once(socket, 'data')
    return { known: String(known) === 'true', protocol: socket.getProtocol(), cipher: socket.getCipher().standardName }
  } finally {
    socket.destroy()
  }
}

test.each([
  ['line breaks that became spaces', () => inline(key.replaceAll('\n', ' '))],
  ['escaped line breaks', () => inline(key.replaceAll('\n', '\\n'))],
  ['an encrypted key', () => inline(encrypted('pkcs8'), { 'key.password': 'marker' })],
  ['a key behind a reference', () => inline(`\${file:${clientKeyFile}}`)],
  ['a chain in the wrong order', () => inline(key, { 'keystore.certificate.chain': ca + cert })],
  ['a UTF-16 file', () => ({ 'keystore.location': tempFile(Buffer.from(`\ufeff${cert}${key}`, 'utf16le')) })],
  [
    'the store password',
    () => ({ 'keystore.location': tempFile(encrypted('pkcs8') + cert), 'keystore.password': 'marker' }),
  ],
])('presents the client certificate, given %s', async (_, settings) => {
  expect(await handshake(settings())).toMatchObject({ known: true })
})

test("trusts a store that holds only the server's own certificate", async () => {
  expect(await handshake({ 'truststore.certificates': serverPem })).toMatchObject({ known: false, protocol: 'TLSv1.3' })
})

test('an empty identification algorithm turns off the host name check and nothing else', async () => {
  const unchecked = { 'endpoint.identification.algorithm': '' }
  await expect(handshake({}, 'other.invalid')).rejects.toMatchObject({ code: 'ERR_TLS_CERT_ALTNAME_INVALID' })
  expect(await handshake(unchecked, 'other.invalid')).toMatchObject({ protocol: 'TLSv1.3' })
  await expect(handshake({ ...unchecked, 'truststore.certificates': cert })).rejects.toThrow(/certificate/)
})

test('uses only the listed protocols and cipher suites', async () => {
  expect(await handshake({ protocol: 'TLSv1.2' })).toMatchObject({ protocol: 'TLSv1.2' })
  const modern = 'TLS_CHACHA20_POLY1305_SHA256'
  expect(await handshake({ 'cipher.suites': modern })).toMatchObject({ cipher: modern })
  const older = ['RSA', 'ECDSA'].map((kind) => `TLS_ECDHE_${kind}_WITH_AES_256_GCM_SHA384`)
  expect(older).toContain((await handshake({ 'cipher.suites': older })).cipher)
})

test('reuses the secure context until a file changes', async () => {
  const [path, context] = [tempFile(ca), taskContext()]
  const load = async () => (await optionsFor({ 'truststore.location': path }, context)).secureContext
  const first = await load()
  expect(await load()).toBe(first)
  writeFileSync(path, ca + cert)
  expect(await load()).not.toBe(first)
})

const strangerKey = () => generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' })

test.each([
  ['text that is not PEM', () => ({ 'truststore.certificates': 'marker' }), /holds no certificate/],
  ['a truncated bundle', () => ({ 'truststore.certificates': ca + cert.slice(0, 200) }), /no END line/],
  ['a damaged certificate', () => ({ 'truststore.certificates': ca + cert.replace(/\n.{20}/, '\n') }), /2 is damaged/],
  [
    'a truncated JKS file',
    () => ({ 'truststore.location': tempFile(Buffer.from('feedfeed00', 'hex')) }),
    /JKS file is damaged/,
  ],
  ['a key store without a key', () => ({ 'keystore.location': clientCertFile }), /no private key/],
  ["another certificate's key", () => inline(strangerKey()), /no certificate belongs to the key/],
  ['no key password', () => inline(encrypted('pkcs8')), /Set kafka.ssl.key.password/],
  ['a wrong key password', () => inline(encrypted('pkcs8'), { 'key.password': 'marker2' }), /cannot be decrypted/],
  ['an unknown cipher suite', () => ({ 'cipher.suites': 'ALL' }), /Entry 1 of ssl.cipher.suites is not known/],
])('names the fault in %s', async (_, settings, message) => {
  const error = await failureOf(() => optionsFor(settings()))
  expect(error.retriable).toBe(false)
  expect(error.message).toMatch(message)
  expect(error.message).not.toContain('marker')
})
