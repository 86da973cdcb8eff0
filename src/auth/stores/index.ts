import type { ExecutorContext } from '../../contract/context.js'
import { decodeText } from '../../contract/text-file.js'
import { unsupportedSecurity } from '../descriptions/security-options.js'
import type { StoreDescription } from '../descriptions/tls.js'
import { readCredentialFile } from '../files.js'
import { resolveReferences, resolveSecret } from '../secrets.js'
import { readPem, type StoreContents } from './pem.js'

export interface Store extends StoreContents {
  /** Names the store in errors. */
  readonly label: string
  readonly password?: string
}

/** Reads a store anew, so that a renewed certificate is seen. The content tells the format. */
export async function loadStore(store: StoreDescription, context: ExecutorContext): Promise<Store> {
  if ('pem' in store) {
    const parts = await Promise.all(store.pem.map((part) => resolveSecret(part, context)))
    return { label: store.option, ...readPem(parts.join('\n'), store.option) }
  }
  const label = `${store.option} (${store.path})`
  const bytes = await readCredentialFile(await resolveReferences(store.path, context), label)
  const password = store.password && (await resolveSecret(store.password, context))
  const format = binaryFormat(bytes)
  if (format) {
    throw unsupportedSecurity(
      `${label} is a ${format} file, and only PEM is supported. Convert it with keytool or openssl, and give the PEM file.`,
    )
  }
  return { label, password, ...readPem(decodeText(bytes), label) }
}

function binaryFormat(bytes: Buffer): string | undefined {
  if (bytes.toString('hex', 0, 4) === 'feedfeed') return 'JKS'
  return bytes[0] === 0x30 && bytes[1]! >= 0x80 && bytes[1]! <= 0x84 ? 'PKCS12 or DER' : undefined
}
