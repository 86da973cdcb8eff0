// Throwaway keys for the test broker, made anew at each start.
import { execFileSync } from 'node:child_process'
import { generateKeyPairSync } from 'node:crypto'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

function certificate(folder, name, extraArgs) {
  const [keyFile, certFile, keystoreFile] = ['key', 'crt', 'pem'].map((ending) => join(folder, `${name}.${ending}`))
  const key = ['-newkey', 'rsa:2048', '-nodes', '-keyout', keyFile]
  const cert = ['-subj', `/CN=${name}`, '-days', '365', '-out', certFile]
  execFileSync('openssl', ['req', '-x509', ...key, ...cert, ...extraArgs], { stdio: 'pipe' })
  writeFileSync(keystoreFile, readFileSync(keyFile, 'utf8') + readFileSync(certFile, 'utf8'))
  return { keyFile, certFile, keystoreFile }
}

/** An authority, and the certificates that it signed for a loopback server and for a client. */
export function createCertificates(folder) {
  const ca = certificate(folder, 'ca', [])
  const signed = ['-CA', ca.certFile, '-CAkey', ca.keyFile, '-addext', 'basicConstraints=CA:FALSE']
  const server = certificate(folder, 'server', [...signed, '-addext', 'subjectAltName=IP:127.0.0.1,DNS:localhost'])
  const client = certificate(folder, 'client', signed)
  return {
    caFile: ca.certFile,
    serverKeystoreFile: server.keystoreFile,
    clientKeystoreFile: client.keystoreFile,
    clientKeyFile: client.keyFile,
    clientCertFile: client.certFile,
  }
}

/** A key that signs RS256 tokens, and the JWKS file from which the broker checks them. */
export function createTokenKey(folder) {
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 })
  const keyId = 'test-key'
  const jwksFile = join(folder, 'jwks.json')
  const jwk = { ...publicKey.export({ format: 'jwk' }), kid: keyId, alg: 'RS256', use: 'sig' }
  writeFileSync(jwksFile, JSON.stringify({ keys: [jwk] }))
  const privateKeyPem = privateKey.export({ type: 'pkcs8', format: 'pem' })
  return { privateKeyPem, keyId, issuer: 'millrace-tests', audience: 'kafka', jwksFile }
}
