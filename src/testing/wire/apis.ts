// The messages that the broker speaks. Topics are always `topics[].name` and partitions `partitions[].partition`,
// whatever Kafka calls them, so that one fault script fits every API.
import {
  array,
  between,
  boolean,
  bytes,
  int8,
  int16,
  int32,
  int64,
  nullableArray,
  nullableBytes,
  nullableString,
  since,
  string,
  struct,
  uuid,
  type ValueOf,
} from './types.js'

export const NO_TOPIC_ID = 'AAAAAAAAAAAAAAAAAAAAAA'
export const READ_COMMITTED = 1
const NEVER = Number.POSITIVE_INFINITY

const Produce = {
  key: 0,
  // Like Kafka 4, the broker offers versions below 3 only because librdkafka will not compress otherwise.
  versions: [0, 9],
  flexibleFrom: 9,
  request: struct({
    transactionalId: nullableString,
    acks: int16,
    timeoutMs: int32,
    topics: array(struct({ name: string, partitions: array(struct({ partition: int32, records: nullableBytes })) })),
  }),
  response: struct({
    topics: array(
      struct({
        name: string,
        partitions: array(
          struct({
            partition: int32,
            errorCode: int16,
            baseOffset: int64,
            logAppendTimeMs: int64,
            logStartOffset: since(5, int64, -1n),
            recordErrors: since(8, array(struct({ batchIndex: int32, message: nullableString })), []),
            errorMessage: since(8, nullableString, null),
          }),
        ),
      }),
    ),
    throttleTimeMs: int32,
  }),
} as const

const fetchedTopic = { name: between(0, 12, string, ''), topicId: since(13, uuid, NO_TOPIC_ID) }

const Fetch = {
  key: 1,
  versions: [4, 13],
  flexibleFrom: 12,
  request: struct({
    replicaId: int32,
    maxWaitMs: int32,
    minBytes: int32,
    maxBytes: int32,
    isolationLevel: int8,
    sessionId: since(7, int32, 0),
    sessionEpoch: since(7, int32, -1),
    topics: array(
      struct({
        ...fetchedTopic,
        partitions: array(
          struct({
            partition: int32,
            currentLeaderEpoch: since(9, int32, -1),
            fetchOffset: int64,
            lastFetchedEpoch: since(12, int32, -1),
            logStartOffset: since(5, int64, -1n),
            partitionMaxBytes: int32,
          }),
        ),
      }),
    ),
    forgottenTopics: since(7, array(struct({ ...fetchedTopic, partitions: array(int32) })), []),
    rackId: since(11, string, ''),
  }),
  response: struct({
    throttleTimeMs: int32,
    errorCode: since(7, int16, 0),
    sessionId: since(7, int32, 0),
    topics: array(
      struct({
        ...fetchedTopic,
        partitions: array(
          struct({
            partition: int32,
            errorCode: int16,
            highWatermark: int64,
            lastStableOffset: int64,
            logStartOffset: since(5, int64, -1n),
            abortedTransactions: nullableArray(struct({ producerId: int64, firstOffset: int64 })),
            preferredReadReplica: since(11, int32, -1),
            records: nullableBytes,
          }),
        ),
      }),
    ),
  }),
} as const

const ListOffsets = {
  key: 2,
  versions: [1, 7],
  flexibleFrom: 6,
  request: struct({
    replicaId: int32,
    isolationLevel: since(2, int8, 0),
    topics: array(
      struct({
        name: string,
        partitions: array(struct({ partition: int32, currentLeaderEpoch: since(4, int32, -1), timestamp: int64 })),
      }),
    ),
  }),
  response: struct({
    throttleTimeMs: since(2, int32, 0),
    topics: array(
      struct({
        name: string,
        partitions: array(
          struct({
            partition: int32,
            errorCode: int16,
            timestamp: int64,
            offset: int64,
            leaderEpoch: since(4, int32, -1),
          }),
        ),
      }),
    ),
  }),
} as const

const Metadata = {
  key: 3,
  versions: [0, 12],
  flexibleFrom: 9,
  request: struct({
    topics: nullableArray(struct({ topicId: since(10, uuid, NO_TOPIC_ID), name: nullableString })),
    allowAutoTopicCreation: since(4, boolean, true),
    includeClusterAuthorizedOperations: between(8, 10, boolean, false),
    includeTopicAuthorizedOperations: since(8, boolean, false),
  }),
  response: struct({
    throttleTimeMs: since(3, int32, 0),
    brokers: array(struct({ nodeId: int32, host: string, port: int32, rack: since(1, nullableString, null) })),
    clusterId: since(2, nullableString, null),
    controllerId: since(1, int32, -1),
    topics: array(
      struct({
        errorCode: int16,
        name: nullableString,
        topicId: since(10, uuid, NO_TOPIC_ID),
        isInternal: since(1, boolean, false),
        partitions: array(
          struct({
            errorCode: int16,
            partition: int32,
            leaderId: int32,
            leaderEpoch: since(7, int32, -1),
            replicaNodes: array(int32),
            isrNodes: array(int32),
            offlineReplicas: since(5, array(int32), []),
          }),
        ),
        topicAuthorizedOperations: since(8, int32, 0),
      }),
    ),
    clusterAuthorizedOperations: between(8, 10, int32, 0),
  }),
} as const

// There are no groups, but librdkafka compresses with LZ4 only for a broker that offers this API.
const FindCoordinator = {
  key: 10,
  versions: [0, 2],
  flexibleFrom: 3,
  request: struct({ key: string, keyType: since(1, int8, 0) }),
  response: struct({
    throttleTimeMs: since(1, int32, 0),
    errorCode: int16,
    errorMessage: since(1, nullableString, null),
    nodeId: int32,
    host: string,
    port: int32,
  }),
} as const

const SaslHandshake = {
  key: 17,
  versions: [0, 1],
  flexibleFrom: NEVER,
  request: struct({ mechanism: string }),
  response: struct({ errorCode: int16, mechanisms: array(string) }),
} as const

const ApiVersions = {
  key: 18,
  versions: [0, 4],
  flexibleFrom: 3,
  request: struct({ clientSoftwareName: since(3, string, ''), clientSoftwareVersion: since(3, string, '') }),
  response: struct({
    errorCode: int16,
    apiKeys: array(struct({ apiKey: int16, minVersion: int16, maxVersion: int16 })),
    throttleTimeMs: since(1, int32, 0),
  }),
} as const

const InitProducerId = {
  key: 22,
  versions: [0, 4],
  flexibleFrom: 2,
  request: struct({
    transactionalId: nullableString,
    transactionTimeoutMs: int32,
    producerId: since(3, int64, -1n),
    producerEpoch: since(3, int16, -1),
  }),
  response: struct({ throttleTimeMs: int32, errorCode: int16, producerId: int64, producerEpoch: int16 }),
} as const

const SaslAuthenticate = {
  key: 36,
  versions: [0, 2],
  flexibleFrom: 2,
  request: struct({ authBytes: bytes }),
  response: struct({
    errorCode: int16,
    errorMessage: nullableString,
    authBytes: bytes,
    sessionLifetimeMs: since(1, int64, 0n),
  }),
} as const

export const APIS = {
  Produce,
  Fetch,
  ListOffsets,
  Metadata,
  FindCoordinator,
  SaslHandshake,
  ApiVersions,
  InitProducerId,
  SaslAuthenticate,
}

/** The name of a request that the broker answers. */
export type ApiName = keyof typeof APIS
/** A decoded request. 64-bit fields are bigints, and a field that its version lacks has Kafka's default. */
export type RequestBody<Api extends ApiName> = ValueOf<(typeof APIS)[Api]['request']>
/** A reply before it is encoded. Fields that the request's version lacks are left out on the wire. */
export type ResponseBody<Api extends ApiName> = ValueOf<(typeof APIS)[Api]['response']>
