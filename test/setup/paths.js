import { delimiter } from 'node:path'
import { fileURLToPath } from 'node:url'

/** Downloads, compiled helpers and the data of running servers. Git ignores it, and it is safe to delete. */
export const CACHE = fileURLToPath(new URL('../../.cache', import.meta.url))

/** Debian keeps the Kerberos servers off an ordinary user's PATH, and Homebrew off everyone's. */
export const PATH_WITH_SERVERS = [
  process.env.PATH,
  '/usr/sbin',
  '/opt/homebrew/opt/krb5/sbin',
  '/usr/local/opt/krb5/sbin',
].join(delimiter)
