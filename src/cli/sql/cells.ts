import type { DataType } from '../../batch/types.js'

const PER_SECOND = { ms: 1000n, us: 1_000_000n, ns: 1_000_000_000n }

/** ISO text without a zone. Absent past the range of a date, as for DuckDB's `infinity`. */
function isoTime(count: bigint, perSecond: bigint): string | undefined {
  const rest = ((count % perSecond) + perSecond) % perSecond
  const fraction = `.${String(perSecond + rest).slice(1)}`.replace(/\.?0*$/, '')
  const whole: string | null = new Date(Number((count - rest) / perSecond) * 1000).toJSON()
  return whole?.replace('.000Z', fraction)
}

/** A value as a person would read it. */
export function cellText(value: unknown, type: DataType): string {
  if (value === null || value === undefined) return 'NULL'
  switch (type.kind) {
    case 'binary':
      return Buffer.from(value as Uint8Array).toString()
    case 'date':
      return (value as Date).toJSON()?.split('T')[0] ?? String(value)
    case 'time':
      return isoTime(BigInt(value as bigint), PER_SECOND.us)?.split('T')[1] ?? String(value)
    case 'timestamp':
      return isoTime(BigInt(value as bigint), PER_SECOND[type.unit])?.concat(type.utc ? 'Z' : '') ?? String(value)
    case 'list':
      return `[${(value as unknown[]).map((item) => cellText(item, type.element)).join(', ')}]`
    case 'map': {
      const entries = [...(value as Map<unknown, unknown>)]
      return `{${entries.map(([key, item]) => `${cellText(key, type.key)}: ${cellText(item, type.value)}`).join(', ')}}`
    }
    case 'struct': {
      const members = value as Record<string, unknown>
      return `{${type.fields.map((field) => `${field.name}: ${cellText(members[field.name], field.type)}`).join(', ')}}`
    }
    default:
      return String(value)
  }
}
