import { type Cluster, isTopicName, type Topic } from '../cluster.js'
import { LOOPBACK } from '../loopback.js'
import type { BrokerRequest } from '../request.js'
import { NO_TOPIC_ID, type ResponseBody } from '../wire/apis.js'
import { errorCodes } from '../wire/error-codes.js'

type TopicMetadata = ResponseBody<'Metadata'>['topics'][number]

const OPERATIONS_OMITTED = -(2 ** 31)
const BARE_TOPIC = { topicId: NO_TOPIC_ID, isInternal: false, topicAuthorizedOperations: OPERATIONS_OMITTED }

export function metadata(
  { body, version, nodeId }: BrokerRequest<'Metadata'>,
  cluster: Cluster,
  autoCreateTopics: boolean,
): ResponseBody<'Metadata'> {
  function lookUp({ name, topicId }: { name: string | null; topicId: string }): TopicMetadata {
    const missing = (errorCode: number) => ({ ...BARE_TOPIC, errorCode, name, topicId, partitions: [] })
    const topic = name ? cluster.topics.get(name) : cluster.topicById(topicId)
    if (topic) return describe(topic, cluster)
    if (name === null || topicId !== NO_TOPIC_ID) return missing(errorCodes.UNKNOWN_TOPIC_ID)
    if (!isTopicName(name)) return missing(errorCodes.INVALID_TOPIC_EXCEPTION)
    if (autoCreateTopics && body.allowAutoTopicCreation) return describe(cluster.createTopic(name), cluster)
    return missing(errorCodes.UNKNOWN_TOPIC_OR_PARTITION)
  }

  // Version 0 has no null array, so there an empty one means every topic.
  const asked = version === 0 && body.topics?.length === 0 ? null : body.topics
  return {
    throttleTimeMs: 0,
    brokers: [...cluster.livePorts].map(([nodeId, port]) => ({ nodeId, host: LOOPBACK, port, rack: null })),
    clusterId: cluster.id,
    controllerId: nodeId,
    topics: asked?.map(lookUp) ?? [...cluster.topics.values()].map((topic) => describe(topic, cluster)),
    clusterAuthorizedOperations: OPERATIONS_OMITTED,
  }
}

function describe({ name, id, partitions }: Topic, cluster: Cluster): TopicMetadata {
  return {
    ...BARE_TOPIC,
    errorCode: 0,
    name,
    topicId: id,
    isInternal: name === '__consumer_offsets' || name === '__transaction_state',
    partitions: partitions.map(({ leader, leaderEpoch }, partition) => {
      const online = cluster.livePorts.has(leader)
      return {
        errorCode: online ? 0 : errorCodes.LEADER_NOT_AVAILABLE,
        partition,
        leaderId: online ? leader : -1,
        leaderEpoch,
        replicaNodes: [leader],
        isrNodes: online ? [leader] : [],
        offlineReplicas: online ? [] : [leader],
      }
    }),
  }
}
