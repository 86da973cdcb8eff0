import type { Cluster } from '../cluster.js'
import type { PartitionLog } from '../partition-log.js'
import type { TimedOffset } from '../records/batch.js'
import type { BrokerRequest } from '../request.js'
import { READ_COMMITTED, type ResponseBody } from '../wire/apis.js'
import { errorCodes } from '../wire/error-codes.js'

const LATEST = -1n
const EARLIEST = -2n
const MAX_TIMESTAMP = -3n
export const NO_OFFSET = { offset: -1n, timestamp: -1n, leaderEpoch: -1 }

export function listOffsets(
  { body, nodeId, version }: BrokerRequest<'ListOffsets'>,
  cluster: Cluster,
): ResponseBody<'ListOffsets'> {
  const lowestSentinel = version >= 7 ? MAX_TIMESTAMP : EARLIEST
  const topics = body.topics.map(({ name, partitions }) => ({
    name,
    partitions: partitions.map(({ partition, currentLeaderEpoch, timestamp }) => {
      const answer = { partition, errorCode: 0, ...NO_OFFSET }
      if (timestamp < lowestSentinel) return { ...answer, errorCode: errorCodes.UNSUPPORTED_VERSION }
      const log = cluster.logLedBy(nodeId, name, partition, currentLeaderEpoch)
      if (typeof log === 'number') return { ...answer, errorCode: log }
      try {
        const found = lookUp(log, timestamp, body.isolationLevel === READ_COMMITTED ? log.stableOffset : log.endOffset)
        return found
          ? { ...answer, offset: found.offset, timestamp: found.timestamp, leaderEpoch: log.leaderEpoch }
          : answer
      } catch {
        // A raw batch may be damaged on purpose.
        return { ...answer, errorCode: errorCodes.CORRUPT_MESSAGE }
      }
    }),
  }))
  return { throttleTimeMs: 0, topics }
}

function lookUp(log: PartitionLog, timestamp: bigint, visibleEnd: bigint): TimedOffset | undefined {
  if (timestamp === LATEST) return { offset: visibleEnd, timestamp: -1n }
  if (timestamp === EARLIEST) return { offset: log.startOffset, timestamp: -1n }
  const found = log.findByTime(timestamp === MAX_TIMESTAMP ? log.maxTimestamp : timestamp)
  return found && found.offset < visibleEnd ? found : undefined
}
