import { createReadStream } from 'node:fs'
import { buffer } from 'node:stream/consumers'
import { AuthenticationError } from '../contract/errors.js'
import { checkPath } from '../trust/paths.js'

/** Far above any bundle of certificates, and a guard against a path to some data file or device. */
const MAX_BYTES = 8 * 1024 * 1024
const REASONS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  EACCES: 'permission is denied',
  EISDIR: 'it is a folder',
}

/** Reads a secret or a key store. `label` stands for the file in errors. */
export async function readCredentialFile(path: string, label: string): Promise<Buffer> {
  const unreadable = (reason: string) =>
    new AuthenticationError(
      'CREDENTIAL_FILE_UNREADABLE',
      `Cannot read ${label}: ${reason}. Check the path; the file must be readable wherever executors run.`,
    )
  checkPath(path, label)
  let bytes: Buffer
  try {
    bytes = await buffer(createReadStream(path, { end: MAX_BYTES }))
  } catch (error) {
    const code = (error as NodeJS.ErrnoException).code ?? 'unknown error'
    throw unreadable(REASONS[code] ?? code)
  }
  if (bytes.length > MAX_BYTES) throw unreadable('it is larger than 8 MiB')
  return bytes
}
