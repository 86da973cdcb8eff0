import { type KafkaSecurity, parseKafkaSecurity } from '../../auth/descriptions/kafka-security.js'

export interface BrokerAddress {
  readonly host: string
  readonly port: number
}

/** How to reach and log in to a cluster. Plain data: it describes credentials and resolves none. */
export interface ClientConfig {
  readonly brokers: readonly BrokerAddress[]
  readonly clientId: string
  readonly security: KafkaSecurity
  /** `socket.connection.setup.timeout.ms` */
  readonly connectTimeoutMs: number
  readonly requestTimeoutMs: number
  /** `retry.backoff.ms`, doubling up to `retry.backoff.max.ms`. */
  readonly retryBackoffMs: number
  readonly retryBackoffMaxMs: number
  readonly metadataMaxAgeMs: number
  /** `connections.max.idle.ms` */
  readonly maxIdleMs: number
}
