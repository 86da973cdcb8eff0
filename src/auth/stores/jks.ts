import { createPrivateKey } from 'node:crypto'
import jks from 'jks-js'
import { damagedStore, lockedStore, type RawStore, type StoreContents } from './store.js'

/** Without a password the integrity check is skipped, as in Java. */
export function readJks(store: RawStore): StoreContents {
  let entries: ReturnType<typeof jks.parseJks>
  try {
    entries = jks.parseJks(store.bytes, store.password ?? '')
  } catch (error) {
    if (/password/i.test((error as Error).message)) throw lockedStore(store)
    throw damagedStore(store, 'the JKS file is damaged')
  }
  return {
    certificates: entries.flatMap((entry) => ('chain' in entry ? entry.chain : [entry.cert])).map(({ value }) => value),
    keys: entries
      .filter((entry) => 'chain' in entry)
      .map(({ protectedPrivateKey }) => ({
        encrypted: true,
        open: (password) => createPrivateKey(jks.decrypt(protectedPrivateKey, password)),
      })),
  }
}
