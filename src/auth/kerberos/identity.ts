import type { Keytab } from './keytab.js'

/** Who logs in, with references resolved. Without a keytab, tickets come from a cache. */
export interface Identity {
  readonly principal?: string | undefined
  readonly configFile?: string | undefined
  readonly ticketCache?: string | undefined
  readonly keytab?: Keytab
}

/** The variables that make the Kerberos library act as this identity. */
export function environmentOf({ configFile, ticketCache, keytab }: Identity): Record<string, string> {
  return {
    ...(configFile && { KRB5_CONFIG: configFile }),
    ...(ticketCache && { KRB5CCNAME: ticketCache }),
    // Tickets from a keytab never touch the disk, or the cache of the person who runs the job.
    ...(keytab && { KRB5_CLIENT_KTNAME: `FILE:${keytab.path}`, KRB5CCNAME: 'MEMORY:millrace' }),
  }
}
