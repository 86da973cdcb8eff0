/** What an executor's time is divided into. Every moment belongs to exactly one part. */
export const TIME_PARTS = [
  'starting',
  'waiting',
  'throttled',
  'receiving',
  'decoding',
  'transforming',
  'writing',
] as const

export type TimePart = (typeof TIME_PARTS)[number]

/** What a read task has measured since it last told the driver. */
export interface Measurements {
  readonly ms: Record<TimePart, number>
  /** Records decoded, before any transform. */
  records: number
  fetchedBytes: number
  /** How many fetches fell into each `latencyBucket`. */
  readonly latencies: Map<number, number>
}

/** The middle of a bucket is within 5% of anything in it. */
const BUCKETS_PER_DOUBLING = 8
const SHORTEST_LATENCY_MS = 0.01

export function noMeasurements(): Measurements {
  const ms = Object.fromEntries(TIME_PARTS.map((part) => [part, 0])) as Measurements['ms']
  return { ms, records: 0, fetchedBytes: 0, latencies: new Map() }
}

export function latencyBucket(ms: number): number {
  return Math.round(Math.log2(Math.max(ms, SHORTEST_LATENCY_MS)) * BUCKETS_PER_DOUBLING)
}

export function bucketLatencyMs(bucket: number): number {
  return 2 ** (bucket / BUCKETS_PER_DOUBLING)
}
