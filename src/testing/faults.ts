import { setTimeout as sleep } from 'node:timers/promises'
import { failedFetch } from './handlers/fetch.js'
import { NO_OFFSET } from './handlers/list-offsets.js'
import type { Interceptor } from './interceptors.js'
import { AT, declaredSize } from './records/batch.js'
import type { ApiName, ResponseBody } from './wire/apis.js'
import { asBuffer } from './wire/bytes.js'
import { errorCodes } from './wire/error-codes.js'

/** The partitions that a fault touches. Default: all that the request names. */
export interface PartitionFilter {
  topic?: string
  partition?: number
}

type PartitionedApi = 'Fetch' | 'ListOffsets' | 'Metadata'

function matching<Entry extends { partition: number }>(
  topics: { name: string | null; partitions: Entry[] }[],
  filter: PartitionFilter,
): Entry[] {
  return topics
    .filter(({ name }) => name === (filter.topic ?? name))
    .flatMap(({ partitions }) => partitions.filter(({ partition }) => partition === (filter.partition ?? partition)))
}

function editRecords(edit: (records: Buffer) => Uint8Array, filter: PartitionFilter = {}): Interceptor<'Fetch'> {
  return async (_request, respond) => {
    const reply = await respond()
    for (const entry of matching(reply.topics, filter)) {
      if (entry.records?.length) entry.records = asBuffer(edit(entry.records))
    }
    return reply
  }
}

/**
 * Ready-made hooks for `broker.intercept`.
 *
 * @example
 * broker.intercept('Fetch', faults.partitionError('NOT_LEADER_OR_FOLLOWER'), { times: 1 })
 */
export const faults = {
  /** Fetch, ListOffsets or Metadata: gives partitions this error, by name or by number, in place of their answer. */
  partitionError<Api extends PartitionedApi>(
    error: keyof typeof errorCodes | number,
    filter: PartitionFilter = {},
  ): Interceptor<Api> {
    const errorCode = typeof error === 'number' ? error : errorCodes[error]
    return async ({ api }, respond) => {
      const { topics } = (await respond()) as ResponseBody<PartitionedApi>
      const leaderless = errorCode === errorCodes.LEADER_NOT_AVAILABLE ? { leaderId: -1 } : {}
      for (const entry of matching<{ partition: number }>(topics, filter)) {
        const blank = { Fetch: failedFetch(entry.partition, errorCode), ListOffsets: NO_OFFSET, Metadata: leaderless }
        Object.assign(entry, blank[api], { errorCode })
      }
    }
  },

  /** Fetch: answers at once with no partitions and a throttle time, as Kafka does past a quota. */
  throttle(throttleTimeMs: number): Interceptor<'Fetch'> {
    return () => ({ throttleTimeMs, errorCode: 0, sessionId: 0, topics: [] })
  },

  /** Fetch: replaces the record bytes of each partition that has any. `edit` gets a copy; the log is not changed. */
  editRecords,

  /** Fetch: flips the last byte of each partition's first batch, so that its checksum is wrong. */
  corrupt(filter?: PartitionFilter): Interceptor<'Fetch'> {
    return editRecords((records) => {
      records[Math.max(AT.records, Math.min(declaredSize(records), records.length)) - 1]! ^= 0xff
      return records
    }, filter)
  },

  /** Fetch: keeps only the first `length` record bytes of each partition. A negative length counts from the end. */
  truncate(length: number, filter?: PartitionFilter): Interceptor<'Fetch'> {
    return editRecords((records) => records.subarray(0, length), filter)
  },

  /** Waits before carrying the request out. */
  delay<Api extends ApiName>(milliseconds: number): Interceptor<Api> {
    return (_request, _respond, signal) => sleep(milliseconds, undefined, { signal }).catch(() => 'close' as const)
  },

  /** Never answers, and leaves the socket open. */
  stall<Api extends ApiName>(): Interceptor<Api> {
    return () => 'stall'
  },

  /** Closes the socket without an answer. */
  disconnect<Api extends ApiName>(): Interceptor<Api> {
    return () => 'close'
  },
}
