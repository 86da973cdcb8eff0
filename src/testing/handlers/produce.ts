import type { Cluster } from '../cluster.js'
import type { PartitionLog } from '../partition-log.js'
import {
  AT,
  ATTRIBUTE,
  baseOffsetOf,
  checksumOf,
  declaredSize,
  hasAttribute,
  MAGIC,
  producerIdOf,
} from '../records/batch.js'
import type { BrokerRequest } from '../request.js'
import type { ResponseBody } from '../wire/apis.js'
import { errorCodes } from '../wire/error-codes.js'

// Kafka remembers this many batches of each producer.
const REMEMBERED_BATCHES = 5
const sequenceOf = (batch: Buffer) => batch.readInt32BE(AT.baseSequence)
const epochOf = (batch: Buffer) => batch.readInt16BE(AT.producerEpoch)
const countOf = (batch: Buffer) => batch.readInt32BE(AT.recordCount)

export function produce({ body, nodeId }: BrokerRequest<'Produce'>, cluster: Cluster): ResponseBody<'Produce'> {
  const topics = body.topics.map(({ name, partitions }) => ({
    name,
    partitions: partitions.map(({ partition, records }) => {
      const answer = {
        partition,
        baseOffset: -1n,
        logAppendTimeMs: -1n,
        logStartOffset: -1n,
        recordErrors: [],
        errorMessage: null,
      }
      const log = cluster.logLedBy(nodeId, name, partition)
      if (typeof log === 'number') return { ...answer, errorCode: log }
      const batch = Buffer.from(records ?? [])
      const errorCode = validate(batch)
      return { ...answer, logStartOffset: log.startOffset, ...(errorCode ? { errorCode } : appendOnce(log, batch)) }
    }),
  }))
  return { topics, throttleTimeMs: 0 }
}

function validate(batch: Buffer): number {
  if (batch.length < AT.records || declaredSize(batch) > batch.length) return errorCodes.CORRUPT_MESSAGE
  if (declaredSize(batch) < batch.length || batch[AT.magic] !== MAGIC) return errorCodes.INVALID_RECORD
  if (batch.readUInt32BE(AT.crc) !== checksumOf(batch)) return errorCodes.CORRUPT_MESSAGE
  const consecutive = countOf(batch) > 0 && countOf(batch) === batch.readInt32BE(AT.lastOffsetDelta) + 1
  return consecutive && !hasAttribute(batch, ATTRIBUTE.control) ? errorCodes.NONE : errorCodes.INVALID_RECORD
}

/** An idempotent producer's retry gets the first answer again, and a gap in its sequence is refused. */
function appendOnce(log: PartitionLog, batch: Buffer): { errorCode: number; baseOffset?: bigint } {
  const producerId = producerIdOf(batch)
  if (producerId >= 0n) {
    const recent = (log.recentBatches.get(producerId) ?? []).filter((earlier) => epochOf(earlier) === epochOf(batch))
    const original = recent.find(
      (earlier) => sequenceOf(earlier) === sequenceOf(batch) && countOf(earlier) === countOf(batch),
    )
    if (original) return { errorCode: 0, baseOffset: baseOffsetOf(original) }
    const last = recent.at(-1)
    if (last && sequenceOf(batch) !== (sequenceOf(last) + countOf(last)) % 2 ** 31) {
      return { errorCode: errorCodes.OUT_OF_ORDER_SEQUENCE_NUMBER }
    }
    log.recentBatches.set(producerId, [...recent, batch].slice(-REMEMBERED_BATCHES))
  }
  log.append(batch)
  return { errorCode: 0, baseOffset: baseOffsetOf(batch) }
}
