import { types } from 'node:util'
import { parseDecimal } from './decimal.js'
import { NANOS_PER_DAY, NANOS_PER_UNIT, parseClock, parseInstant } from './temporal.js'
import type { DataType, TimeUnit } from './types.js'

/** Gives what a fixed-width column stores for a value, or undefined if the column cannot hold it exactly. */
type Store = (value: unknown) => number | bigint | undefined

const MAX_DATE_DAYS = 100_000_000

/** `origin` is the type that the values were read from, if known: it tells the unit of a bigint timestamp. */
export function storeFor(type: DataType, origin?: DataType): Store | undefined {
  switch (type.kind) {
    case 'int8':
      return smallInteger(-128, 127)
    case 'int16':
      return smallInteger(-32_768, 32_767)
    case 'int32':
      return smallInteger(-(2 ** 31), 2 ** 31 - 1)
    case 'uint8':
      return smallInteger(0, 255)
    case 'uint16':
      return smallInteger(0, 65_535)
    case 'uint32':
      return smallInteger(0, 2 ** 32 - 1)
    case 'int64':
      return int64
    case 'uint64':
      return uint64
    case 'float32':
      return float32
    case 'float64':
      return float64
    case 'decimal':
      return (value) =>
        typeof value === 'string' || typeof value === 'bigint' || isExactNumber(value)
          ? parseDecimal(String(value), type.precision, type.scale)
          : undefined
    case 'date':
      return date
    case 'time':
      return time
    case 'timestamp':
      return timestamp(type.unit, origin?.kind === 'timestamp' ? origin.unit : type.unit)
    default:
      return undefined
  }
}

// Past 2^53 a number has already lost digits.
const isExactNumber = (value: unknown) => typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER

function smallInteger(min: number, max: number): Store {
  return (value) => {
    const number = typeof value === 'bigint' ? Number(value) : (value as number)
    return Number.isInteger(number) && number >= min && number <= max ? number : undefined
  }
}

function integer(value: unknown): bigint | undefined {
  if (typeof value === 'bigint') return value
  return Number.isSafeInteger(value) ? BigInt(value as number) : undefined
}

function int64(value: unknown): bigint | undefined {
  const whole = integer(value)
  return whole !== undefined && BigInt.asIntN(64, whole) === whole ? whole : undefined
}

function uint64(value: unknown): bigint | undefined {
  const whole = integer(value)
  return whole !== undefined && BigInt.asUintN(64, whole) === whole ? whole : undefined
}

function float64(value: unknown): number | undefined {
  if (typeof value === 'number') return value
  return typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : undefined
}

function float32(value: unknown): number | undefined {
  const number = float64(value)
  return number !== undefined && Number.isFinite(Math.fround(number)) === Number.isFinite(number) ? number : undefined
}

function divideExactly(nanos: bigint | undefined, unit: bigint): bigint | undefined {
  return nanos !== undefined && nanos % unit === 0n ? nanos / unit : undefined
}

function instantNanos(value: unknown): bigint | undefined {
  if (typeof value === 'string') return parseInstant(value)
  const ms = types.isDate(value) ? value.getTime() : value
  return Number.isSafeInteger(ms) ? BigInt(ms as number) * NANOS_PER_UNIT.ms : undefined
}

function date(value: unknown): number | undefined {
  const days = Number(typeof value === 'number' ? undefined : divideExactly(instantNanos(value), NANOS_PER_DAY))
  return Math.abs(days) <= MAX_DATE_DAYS ? days : undefined
}

function time(value: unknown): bigint | undefined {
  if (typeof value === 'string') return divideExactly(parseClock(value), NANOS_PER_UNIT.us)
  return typeof value === 'bigint' && value >= 0n && value * NANOS_PER_UNIT.us <= NANOS_PER_DAY ? value : undefined
}

function timestamp(unit: TimeUnit, bigintUnit: TimeUnit): Store {
  return (value) => {
    if (typeof value === 'bigint' && unit === bigintUnit) return int64(value)
    const nanos = typeof value === 'bigint' ? value * NANOS_PER_UNIT[bigintUnit] : instantNanos(value)
    return int64(divideExactly(nanos, NANOS_PER_UNIT[unit]))
  }
}
