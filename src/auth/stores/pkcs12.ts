// The structure of RFC 7292, over node-forge's ASN.1 and ciphers. Its own PKCS12 reader takes one password for the store
// and its keys, fails on non-ASCII ones with AES, refuses secret-key entries, and encodes certificates anew.
import { createHmac } from 'node:crypto'
import forge from 'node-forge'
import { MillraceError } from '../../contract/errors.js'
import { damagedStore, invalidStore, lockedStore, pkcs8Key, type RawStore, type StoreContents } from './store.js'

type Asn1 = forge.asn1.Asn1

/** The part of node-forge that its type declarations leave out. */
const { pbe } = forge.pki as unknown as {
  pbe: { getCipher(oid: string, parameters: Asn1, password: string): forge.cipher.BlockCipher }
}

const MAC_DIGESTS = ['sha1', 'sha256', 'sha384', 'sha512'] as const
const MAC_KEY = 3
/** Java's limit. It keeps a damaged count from occupying the thread for hours. */
const MAX_ITERATIONS = 5_000_000
const EXPORT_AGAIN = 'Export it again with the defaults of keytool or openssl.'

const fields = (node: Asn1 | undefined) => node!.value as Asn1[]
const oidOf = (node: Asn1 | undefined) => forge.asn1.derToOid(node!.value as string)
const nameOf = (node: Asn1 | undefined) => forge.pki.oids[oidOf(node)] ?? oidOf(node)
const toBuffer = (bytes: string) => Buffer.from(bytes, 'latin1')
const parse = (bytes: string) =>
  forge.asn1.fromDer(bytes, { parseAllBytes: false, decodeBitStrings: false } as unknown as boolean)

/** BER may cut a string into pieces. */
function octets(node: Asn1 | undefined): string {
  return typeof node!.value === 'string' ? node!.value : fields(node).map(octets).join('')
}

export function readPkcs12(store: RawStore): StoreContents {
  try {
    const [, authenticatedSafe, mac] = fields(parse(store.bytes.toString('latin1')))
    const content = octets(fields(authenticatedSafe)[1])
    // Without a password the integrity check is skipped, as in Java.
    if (mac && store.password !== undefined) checkMac(mac, content, store.password, store)
    const bags = fields(parse(content)).flatMap((safe) => openSafe(safe, store))
    const valuesOf = (kind: string) =>
      bags.map(fields).flatMap(([type, value]) => (nameOf(type) === kind ? fields(value) : []))
    const keysOf = (kind: string, encrypted: boolean) =>
      valuesOf(kind).map((key) => pkcs8Key(toBuffer(forge.asn1.toDer(key).getBytes()), encrypted))
    return {
      certificates: valuesOf('certBag').map((bag) => toBuffer(octets(fields(bag)[1]))),
      keys: [...keysOf('pkcs8ShroudedKeyBag', true), ...keysOf('keyBag', false)],
    }
  } catch (error) {
    throw error instanceof MillraceError ? error : damagedStore(store, 'the PKCS12 file is damaged')
  }
}

function checkMac(mac: Asn1, content: string, password: string, store: RawStore): void {
  const [digestInfo, salt, count] = fields(mac)
  const [algorithm, expected] = fields(digestInfo)
  const name = nameOf(fields(algorithm)[0])
  const digest = MAC_DIGESTS.find((known) => known === name)
  if (!digest) throw invalidStore(store, `its integrity check (${name}) is not supported`, EXPORT_AGAIN)
  const iterations = count ? Number.parseInt(toBuffer(octets(count)).toString('hex'), 16) : 1
  if (iterations > MAX_ITERATIONS) throw invalidStore(store, 'its iteration count is too high', EXPORT_AGAIN)
  const hash = forge.md[digest].create()
  const saltBytes = forge.util.createBuffer(octets(salt))
  const key = forge.pkcs12.generateKey(password, saltBytes, MAC_KEY, iterations, hash.digestLength, hash)
  const actual = createHmac(digest, toBuffer(key.getBytes())).update(toBuffer(content)).digest()
  if (!actual.equals(toBuffer(octets(expected)))) throw lockedStore(store)
}

function openSafe(safe: Asn1, store: RawStore): Asn1[] {
  const [type, content] = fields(safe)
  if (nameOf(type) === 'data') return fields(parse(octets(content)))
  const [, algorithm, encrypted] = fields(fields(fields(content)[0])[1])
  const cipher = cipherFor(algorithm, store)
  cipher.update(forge.util.createBuffer(octets(encrypted)))
  try {
    const bags = cipher.finish() ? parse(cipher.output.getBytes()) : undefined
    if (bags?.type === forge.asn1.Type.SEQUENCE) return fields(bags)
  } catch {
    // A wrong password can pass the padding check, and then gives noise.
  }
  throw lockedStore(store)
}

function cipherFor(algorithm: Asn1 | undefined, store: RawStore): forge.cipher.BlockCipher {
  const [id, parameters] = fields(algorithm)
  const { password = '' } = store
  // PBES2 takes the password as UTF-8, and the older schemes as UTF-16.
  const encoded = nameOf(id) === 'pkcs5PBES2' ? forge.util.encodeUtf8(password) : password
  try {
    return pbe.getCipher(oidOf(id), parameters!, encoded)
  } catch {
    throw invalidStore(store, `its encryption (${nameOf(id)}) is not supported`, EXPORT_AGAIN)
  }
}
