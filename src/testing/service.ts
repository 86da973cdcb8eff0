import { appendBounded } from './bounded-log.js'
import type { Cluster } from './cluster.js'
import { fetch } from './handlers/fetch.js'
import { listOffsets } from './handlers/list-offsets.js'
import { metadata } from './handlers/metadata.js'
import { produce } from './handlers/produce.js'
import { Interceptors, type Outcome } from './interceptors.js'
import type { BrokerRequest } from './request.js'
import { type Login, type SaslOptions, SaslSession } from './sasl-session.js'
import { APIS, type ApiName, type ResponseBody } from './wire/apis.js'
import { errorCodes } from './wire/error-codes.js'
import { API_NAMES, type ApiVersionLimits, isOffered, type OfferedVersions, offeredVersions } from './wire/frames.js'

export interface BrokerOptions {
  /** How many nodes to run, each on a port of its own. Their ids start at 0. Default: 1. */
  nodes?: number
  /** Demands a login. Default: none is needed. */
  sasl?: SaslOptions
  /** Narrows the versions on offer, to stand in for another server: `{ Fetch: [4, 6], Metadata: 5 }`. */
  apiVersions?: ApiVersionLimits
  /** Kafka's `auto.create.topics.enable`. Default: false. */
  autoCreateTopics?: boolean
  /** Kafka's `connections.max.idle.ms`. Default: no limit. */
  maxIdleMs?: number
  /** The most entries that `requests` and `logins` each keep. Default: 10,000. */
  logLimit?: number
}

/** Answers and logs the requests of every node. */
export class Service {
  readonly requests: BrokerRequest[] = []
  readonly logins: Login[] = []
  readonly interceptors = new Interceptors()
  readonly versions: OfferedVersions
  readonly options: BrokerOptions
  /** The first error that a hook threw. Nobody awaits a hook, so closing the broker reports it. */
  failure: { error: unknown } | undefined
  readonly #cluster: Cluster
  readonly #logLimit: number
  #connections = 0

  constructor(cluster: Cluster, options: BrokerOptions) {
    this.versions = offeredVersions(options.apiVersions ?? {})
    this.options = options
    this.#cluster = cluster
    this.#logLimit = options.logLimit ?? 10_000
  }

  accept(): { connectionId: number; session: SaslSession } {
    const session = new SaslSession(this.options.sasl, (login) => appendBounded(this.logins, login, this.#logLimit))
    return { connectionId: ++this.#connections, session }
  }

  async handle(request: BrokerRequest, session: SaslSession, closed: AbortSignal): Promise<Outcome<ApiName>> {
    if (request.api === 'Fetch') {
      // From version 13 the wire has only ids, but hooks and logs are easier to use with names.
      for (const topic of request.body.topics) topic.name ||= this.#cluster.topicById(topic.topicId)?.name ?? ''
    }
    appendBounded(this.requests, withoutPayload(request), this.#logLimit)
    if (!session.allows(request.api) || (request.api === 'Produce' && request.version < 3)) return 'close'
    return this.interceptors.run(request, () => this.#answer(request, session, closed), closed)
  }

  async #answer(request: BrokerRequest, session: SaslSession, closed: AbortSignal): Promise<ResponseBody<ApiName>> {
    switch (request.api) {
      case 'Fetch':
        return fetch(request, this.#cluster, closed)
      case 'ListOffsets':
        return listOffsets(request, this.#cluster)
      case 'Metadata':
        return metadata(request, this.#cluster, this.options.autoCreateTopics ?? false)
      case 'Produce':
        return produce(request, this.#cluster)
      case 'SaslHandshake':
        return session.handshake(request)
      case 'SaslAuthenticate':
        return session.authenticate(request)
      case 'InitProducerId':
        return { throttleTimeMs: 0, errorCode: 0, producerId: this.#cluster.newProducerId(), producerEpoch: 0 }
      case 'FindCoordinator': {
        const errorCode = errorCodes.COORDINATOR_NOT_AVAILABLE
        return { throttleTimeMs: 0, errorCode, errorMessage: null, nodeId: -1, host: '', port: -1 }
      }
      case 'ApiVersions':
        return this.#apiVersions(request)
    }
  }

  #apiVersions(request: BrokerRequest<'ApiVersions'>): ResponseBody<'ApiVersions'> {
    const supported = isOffered(request, this.versions)
    const apiKeys = (supported ? API_NAMES : [request.api]).map((name) => {
      const [minVersion, maxVersion] = this.versions[name]
      return { apiKey: APIS[name].key, minVersion, maxVersion }
    })
    return { errorCode: supported ? 0 : errorCodes.UNSUPPORTED_VERSION, apiKeys, throttleTimeMs: 0 }
  }
}

/** Keeps secrets and record bytes out of the log. */
function withoutPayload(request: BrokerRequest): BrokerRequest {
  if (request.api === 'SaslAuthenticate') return { ...request, body: { authBytes: Buffer.alloc(0) } }
  if (request.api !== 'Produce') return request
  const topics = request.body.topics.map(({ name, partitions }) => ({
    name,
    partitions: partitions.map(({ partition }) => ({ partition, records: null })),
  }))
  return { ...request, body: { ...request.body, topics } }
}
