import { OutputError } from '../contract/errors.js'
import type { Storage } from './storage.js'

/** The version of every JSON file that we store. A change to any of their shapes needs a new one, and a migration. */
const VERSION = 1

const tagBigint = (_key: string, value: unknown) => (typeof value === 'bigint' ? { $bigint: String(value) } : value)

function untagBigint(_key: string, value: unknown): unknown {
  const digits = (value as { $bigint?: unknown } | null)?.$bigint
  return typeof digits === 'string' ? BigInt(digits) : value
}

export function encodeStored(value: object): string {
  return `${JSON.stringify({ version: VERSION, ...value }, tagBigint, 2)}\n`
}

export function writeStored(storage: Storage, name: string, value: object, options?: { durable?: boolean }) {
  return storage.write(name, encodeStored(value), options)
}

/** Undefined if the file is missing, and null if it is damaged. A file from a newer release is an error. */
export async function readStored<Value>(storage: Storage, name: string): Promise<Value | null | undefined> {
  const bytes = await storage.read(name)
  if (!bytes) return undefined
  let stored: { version?: unknown } | null
  try {
    stored = JSON.parse(bytes.toString(), untagBigint)
  } catch {
    return null
  }
  if (typeof stored?.version === 'number' && stored.version > VERSION) {
    throw new OutputError(
      'NEWER_FORMAT',
      `${name} has format version ${stored.version}, and this Millrace reads up to ${VERSION}. Upgrade Millrace.`,
    )
  }
  return stored?.version === VERSION ? (stored as Value) : null
}
