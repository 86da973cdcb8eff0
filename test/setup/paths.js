import { fileURLToPath } from 'node:url'

/** Downloads, compiled helpers and the data of running servers. Git ignores it, and it is safe to delete. */
export const CACHE = fileURLToPath(new URL('../../.cache', import.meta.url))
