import { createRequire } from 'node:module'
import type { Socket } from 'node:net'
import type { BrokerAddress } from '../../sources/kafka/client-config.js'

/** The parts of kafkajs's internal `Connection` class that we use. They are why its version is pinned. */
interface Connection {
  readonly requestQueue: {
    fulfillRequest(reply: { correlationId: number; size: number; payload: Buffer }): void
    scheduleCheckPendingRequests(): void
    readonly inflight: ReadonlyMap<number, unknown>
  }
  connect(): Promise<unknown>
  send(call: {
    request: { apiKey: number; apiVersion: number; apiName: string; encode(): { buf: Buffer; buffer: Buffer } }
    response: { decode(payload: Buffer): Buffer; parse(payload: Buffer): Buffer }
  }): Promise<Buffer>
}

/**
 * Loads the one class, without the consumer, producer and admin client. Its login code, which we replace, would bring in
 * fifty more modules, so it is held out during the load. The cache is then put back, for any user code that has kafkajs.
 */
function loadConnection(): new (options: object) => Connection {
  const require = createRequire(import.meta.url)
  const connection = require.resolve('kafkajs/src/network/connection.js')
  const logins = require.resolve('kafkajs/src/broker/saslAuthenticator/index.js')
  if (require.cache[logins]) return require(connection)
  require.cache[logins] = { loaded: true, exports: {} } as NodeJS.Module
  try {
    return require(connection)
  } finally {
    delete require.cache[logins]
    delete require.cache[connection]
  }
}

const Connection = loadConnection()

const ignore = () => {}
const silent = { namespace: () => silent, debug: ignore, info: ignore, warn: ignore, error: ignore }
const unchanged = (payload: Buffer) => payload

/** Request headers and the matching of replies to requests, from kafkajs. Timing and reading are left to the caller. */
export class KafkaJsChannel {
  readonly #connection: Connection

  constructor({ host, port }: BrokerAddress, clientId: string, openSocket: (onConnect: () => void) => Socket) {
    this.#connection = new Connection({
      host,
      port,
      clientId,
      logger: silent,
      socketFactory: ({ onConnect }: { onConnect(): void }) => openSocket(onConnect),
      connectionTimeout: 2 ** 31 - 1,
      requestTimeout: 0,
      enforceRequestTimeout: false, // It would poll ten times a second for as long as the connection lives.
    })
    // kafkajs re-arms this timer for ever, with a negative delay. We never leave a request pending, so none is needed.
    this.#connection.requestQueue.scheduleCheckPendingRequests = ignore
  }

  async connect(): Promise<void> {
    await this.#connection.connect()
  }

  send(apiName: string, apiKey: number, apiVersion: number, body: Buffer): Promise<Buffer> {
    return this.#connection.send({
      request: { apiKey, apiVersion, apiName, encode: () => ({ buf: body, buffer: body }) },
      response: { decode: unchanged, parse: unchanged },
    })
  }

  awaits(correlationId: number): boolean {
    return this.#connection.requestQueue.inflight.has(correlationId)
  }

  deliver(correlationId: number, payload: Buffer): void {
    this.#connection.requestQueue.fulfillRequest({ correlationId, size: payload.length, payload })
  }
}
