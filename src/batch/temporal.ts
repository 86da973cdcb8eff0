import type { TimeUnit } from './types.js'

export const MS_PER_DAY = 86_400_000
export const NANOS_PER_DAY = 86_400_000_000_000n
export const NANOS_PER_UNIT: Readonly<Record<TimeUnit, bigint>> = { ms: 1_000_000n, us: 1000n, ns: 1n }

const CLOCK = /^([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?$/
const DATE_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ]([\d:.]+)(?:Z|([+-])([01]\d):?([0-5]\d))?)?$/

/** Nanoseconds since midnight, from `HH:MM[:SS[.fraction]]`. */
export function parseClock(text: string): bigint | undefined {
  const match = CLOCK.exec(text)
  if (!match) return undefined
  const [, hours, minutes, seconds = '0', fraction = ''] = match
  return BigInt((Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * 1e9 + Number(fraction.padEnd(9, '0')))
}

/** Nanoseconds since 1970, from an ISO 8601 date or date and time. Text without a zone is taken as UTC. */
export function parseInstant(text: string): bigint | undefined {
  const match = DATE_TIME.exec(text)
  if (!match) return undefined
  const [, date = '', clock = '00:00', sign, zoneHours = '0', zoneMinutes = '0'] = match
  const midnight = new Date(date)
  const sinceMidnight = parseClock(clock)
  // Date rolls 30 February over into March.
  if (sinceMidnight === undefined || midnight.getUTCDate() !== Number(date.slice(8))) return undefined
  const zoneMs = (Number(zoneHours) * 60 + Number(zoneMinutes)) * (sign === '-' ? -60_000 : 60_000)
  return BigInt(midnight.getTime() - zoneMs) * NANOS_PER_UNIT.ms + sinceMidnight
}
