import type { ExecutorContext } from '../../../contract/context.js'
import { partitionName } from '../../../contract/offsets.js'
import type { KafkaClient } from '../../../kafka/client.js'
import { ErrorCode } from '../../../kafka/protocol/error-codes.js'
import type { FetchedPartition } from '../../../kafka/protocol/fetch.js'
import type { Broker } from '../../../kafka/protocol/metadata.js'
import type { KafkaSourceConfig } from '../types.js'
import { measureBatches } from './batch-extent.js'
import type { Cursor } from './cursor.js'
import { fetchIntoPool, type HeldReply } from './reply-pool.js'

const DEFAULT_FETCH_BYTES = 2 * 1024 * 1024
const SMALLEST_FETCH_BYTES = 16 * 1024
/** Assumed until a sample or a reply says better. */
const GUESSED_BYTES_PER_OFFSET = 1024

/** What a reply holds for one cursor. `found` is absent when the broker left the partition out. */
export interface Answer {
  readonly cursor: Cursor
  readonly offset: bigint
  readonly found: FetchedPartition | undefined
}

/** A failure is a value, since a fetch may fail while nobody is waiting for it. */
export type Outcome = { readonly reply: HeldReply; readonly answers: readonly Answer[] } | { readonly error: unknown }

/** Chooses what to fetch next, and how much. Partitions take turns, and with them their brokers. */
export class Fetcher {
  /** Whoever has waited longest is first. */
  readonly #queue: Set<Cursor>
  readonly #maxBytes: number
  #rack: string | undefined
  #largestBatchBytes = SMALLEST_FETCH_BYTES

  constructor(
    private readonly client: KafkaClient,
    private readonly config: KafkaSourceConfig,
    cursors: readonly Cursor[],
    private readonly context: ExecutorContext,
  ) {
    this.#queue = new Set(cursors)
    this.#rack = config.fetch.rack
    // The source's half of the budget holds two replies, and what one of them decompresses to.
    const affordable = Math.max(SMALLEST_FETCH_BYTES, Math.floor(context.memoryBytes / 2 / 4))
    const wanted = Math.max(DEFAULT_FETCH_BYTES, config.fetch.maxPartitionBytes ?? 0)
    this.#maxBytes = config.fetch.maxBytes ?? Math.min(wanted, affordable)
  }

  /** Starts a fetch, unless nothing is left to fetch from any known broker. */
  start(): Promise<Outcome> | undefined {
    const waiting = [...this.#queue].filter((cursor) => cursor.fetchFrom < cursor.split.until && this.#source(cursor))
    const broker = waiting[0] && this.#source(waiting[0])
    if (!broker) return undefined
    const cursors = waiting.filter((cursor) => this.#source(cursor) === broker)
    return this.#fetch(broker, cursors).catch((error: unknown) => {
      for (const cursor of cursors) this.#setBack(cursor)
      return { error }
    })
  }

  /** Looks over a reply before it is decoded, so that the next fetch can start where this one ends. */
  skim(reply: HeldReply, answers: readonly Answer[]): void {
    for (const answer of answers) {
      const { cursor, offset, found } = answer
      if (found && found.errorCode !== ErrorCode.NONE) this.#setBack(cursor)
      else if (found) {
        if (found.preferredReplica >= 0) cursor.replica = found.preferredReplica
        const { firstBatchBytes, wholeBytes, baseOffset = offset } = measureBatches(reply.bytes, found.start, found.end)
        this.#largestBatchBytes = Math.max(this.#largestBatchBytes, firstBatchBytes)
        const next = reply.buffer.nextOffset(found.start, found.end, cursor.split.until) ?? offset
        if (next > offset) cursor.fetchFrom = next
        if (next > baseOffset) cursor.storedBytesPerOffset = wholeBytes / Number(next - baseOffset)
      }
      // Only the first of a fetch is sure of a whole batch, so those that got nothing keep their places.
      if (cursor.fetchFrom > offset || answer === answers[0]) this.#sendToBack(cursor)
    }
  }

  async #fetch(broker: Broker, cursors: readonly Cursor[]): Promise<Outcome> {
    const { fetch, readCommitted } = this.config
    const targets = cursors.map((cursor) => ({
      ...cursor.split,
      offset: cursor.fetchFrom,
      maxBytes: this.#limit(cursor),
    }))
    const options = { ...fetch, maxBytes: this.#maxBytes, rack: this.#rack, readCommitted }
    const reply = await fetchIntoPool(this.client, broker, targets, options, this.context)
    const byName = new Map(reply.partitions.map((found) => [partitionName(found), found]))
    const identified = new Set(targets.filter(({ topicId }) => topicId !== undefined).map(({ topic }) => topic))
    // A fetch by name would read a recreated topic without complaint. If the id holds afterwards, it held during.
    const mustCompareIds = !reply.byTopicId && identified.size > 0
    if (mustCompareIds) await this.client.refresh([...identified], { context: this.context })
    const answers = targets.map((target, index) => {
      const found = byName.get(partitionName(target))
      const suspect = mustCompareIds && found && !this.#hasSameId(target)
      const checked = suspect ? { ...found, errorCode: ErrorCode.INCONSISTENT_TOPIC_ID } : found
      return { cursor: cursors[index]!, offset: target.offset, found: checked }
    })
    return { reply, answers }
  }

  #hasSameId({ topic, topicId }: Cursor['split']): boolean {
    const current = this.client.topic(topic)
    return topicId === undefined || (current?.errorCode === ErrorCode.NONE && (current.id ?? topicId) === topicId)
  }

  /** What is left of the range, and one batch more: its first and last batches may reach beyond it. */
  #limit({ split, fetchFrom, storedBytesPerOffset = GUESSED_BYTES_PER_OFFSET }: Cursor): number {
    const needed = Math.ceil(Number(split.until - fetchFrom) * storedBytesPerOffset * 1.05) + this.#largestBatchBytes
    return Math.min(needed, this.config.fetch.maxPartitionBytes ?? this.#maxBytes)
  }

  #source({ replica, split }: Cursor): Broker | undefined {
    return (replica === undefined ? undefined : this.client.broker(replica)) ?? this.client.leader(split)
  }

  #setBack(cursor: Cursor): void {
    // The leader would only send us back to the replica that failed.
    if (cursor.replica !== undefined) this.#rack = undefined
    cursor.replica = undefined
    this.#sendToBack(cursor)
  }

  #sendToBack(cursor: Cursor): void {
    this.#queue.delete(cursor)
    this.#queue.add(cursor)
  }
}
