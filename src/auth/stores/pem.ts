import { createPrivateKey } from 'node:crypto'
import { damagedStore, type RawStore, type StoreContents } from './store.js'

const BLOCK = /-----BEGIN ([A-Z0-9 ]+)-----(.*?)-----END \1-----/gs
/** The headers of a key that OpenSSL encrypted in its traditional format. */
const ENCRYPTION_HEADERS = /Proc-Type:\s*4,ENCRYPTED\s+DEK-Info:\s*(\S+)/

/** Finds the blocks and wraps them anew: Java accepts PEM whose line breaks became spaces, and OpenSSL does not. */
export function readPem(text: string, store: RawStore): StoreContents {
  // A backslash is never part of PEM, so `\n` is a line break that a shell or an environment file left escaped.
  const blocks = [...text.replace(/\\[rn]/g, '\n').matchAll(BLOCK)]
  if (blocks.length !== text.split('-----BEGIN ').length - 1) throw damagedStore(store, 'a PEM block has no END line')
  const wrapped = (kind: RegExp) =>
    blocks.filter(([, name]) => kind.test(name!)).map(([, name, body]) => wrap(name!, body!))
  return {
    certificates: wrapped(/^(X509 |TRUSTED )?CERTIFICATE$/),
    keys: wrapped(/PRIVATE KEY$/).map((key) => ({
      encrypted: /ENCRYPTED( PRIVATE KEY-----|\n)/.test(key),
      open: (passphrase) => createPrivateKey({ key, passphrase }),
    })),
  }
}

function wrap(name: string, body: string): string {
  const cipher = ENCRYPTION_HEADERS.exec(body)?.[1]
  const headers = cipher ? ['Proc-Type: 4,ENCRYPTED', `DEK-Info: ${cipher}`, ''] : []
  const base64 = body.replace(ENCRYPTION_HEADERS, '').replace(/\s+/g, '')
  return [`-----BEGIN ${name}-----`, ...headers, ...(base64.match(/.{1,64}/g) ?? []), `-----END ${name}-----\n`].join(
    '\n',
  )
}
