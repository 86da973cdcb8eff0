import { invalidOption } from './errors.js'

const MILLISECONDS = { us: 0.001, ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000, d: 86_400_000 }

/** Spark's durations, in milliseconds: an integer and an optional unit. `name` is the option, for the error. */
export function parseDuration(text: string, name: string): number {
  const match = /^(\d+)(us|ms|s|min|m|h|d)?$/.exec(text.trim().toLowerCase())
  if (!match) {
    throw invalidOption(`${name} must be a whole number with a unit (ms, s, m, h or d), such as 30s; got "${text}".`)
  }
  return Math.floor(Number(match[1]) * MILLISECONDS[(match[2] ?? 'ms') as keyof typeof MILLISECONDS])
}

/** A size in bytes, such as `512m`, `1.5 GiB` or `65536`. As in Spark, every unit is a power of 1,024. */
export function parseSize(text: string, name: string): number {
  const match = /^(\d+(?:\.\d+)?) ?(?:([kmgt])(?:i?b|i)?|b)?$/.exec(text.trim().toLowerCase())
  if (!match) throw invalidOption(`${name} must be a size such as 256MiB, 1g or 65536; got "${text}".`)
  return Math.floor(Number(match[1]) * 1024 ** (match[2] ? 'kmgt'.indexOf(match[2]) + 1 : 0))
}
