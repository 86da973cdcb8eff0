import { OptionError } from '../../../contract/errors.js'

const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(ms|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
  [/^(w|weeks?)$/, 604_800_000],
]
const AGO = /^(\d+(?:\.\d+)?) *([a-z]+)(?: +ago)?$/
const ISO =
  /^(\d{4}-\d\d-\d\d)(?:[t ](\d\d:\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?(?:z|utc|([+-])(\d\d)(?::?(\d\d))?)?)?$/
const LAST_DATE_MS = 8.64e15

export interface Time {
  readonly epochMs: number
  /** Whether it was counted back from now, and so differs from run to run. */
  readonly relative: boolean
}

/** Reads an ISO date or time (UTC unless it has a zone), epoch milliseconds, `now`, or a time ago such as `2h`. */
export function parseTime(given: string, name: string, now: number): Time {
  const text = given.trim().toLowerCase()
  const ago = text === 'now' ? 0 : parseAgo(text)
  if (ago !== undefined) return { epochMs: Math.max(0, now - ago), relative: true }
  const epochMs = /^\d+$/.test(text) ? Number(text) : parseIso(text)
  if (epochMs !== undefined && epochMs >= 0 && epochMs <= LAST_DATE_MS) return { epochMs, relative: false }
  throw new OptionError(
    'INVALID_TIME',
    `${name} is "${given}", which is not ${ISO.test(text) ? 'a real date and time from 1970 on' : 'a time'}. ` +
      'Write a date (2024-05-01), a time (2024-05-01T12:00:00Z), epoch milliseconds, or a time ago (90m, 2h, 1d).',
    { details: { option: name } },
  )
}

/** For messages: the ISO time, or the bare number where no date can hold it. */
export function formatTime(epochMs: bigint): string {
  return epochMs <= LAST_DATE_MS ? `${new Date(Number(epochMs)).toISOString()} (${epochMs})` : String(epochMs)
}

function parseAgo(text: string): number | undefined {
  const [, amount, unit = ''] = AGO.exec(text) ?? []
  const milliseconds = UNITS.find(([names]) => names.test(unit))?.[1]
  return milliseconds && Math.round(Number(amount) * milliseconds)
}

function parseIso(text: string): number | undefined {
  const match = ISO.exec(text)
  if (!match) return undefined
  const [, date, time = '00:00', seconds = '00', fraction = '', sign, zoneHours = '0', zoneMinutes = '0'] = match
  const wallClock = `${date}T${time}:${seconds}.000Z`
  const parsed = new Date(wallClock)
  // `Date` turns 30 February into March, so a real date is one that prints as it was written.
  if (parsed.toJSON() !== wallClock || Number(zoneHours) > 18 || Number(zoneMinutes) > 59) return undefined
  const zoneMs = (Number(zoneHours) * 60 + Number(zoneMinutes)) * (sign === '-' ? -60_000 : 60_000)
  // Rounded up, since both boundaries mean "the first record at or after", and records have whole milliseconds.
  return parsed.getTime() + Math.ceil(Number(fraction.padEnd(9, '0')) / 1e6) - zoneMs
}
