/** Adds an entry, and drops the oldest tenth once the log passes `limit`, so that trimming stays rare. */
export function appendBounded<Entry>(log: Entry[], entry: Entry, limit: number): void {
  log.push(entry)
  if (log.length > limit) log.splice(0, Math.ceil(limit / 10))
}
