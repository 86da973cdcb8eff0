import type { ApiName } from './wire/apis.js'
import type { DecodedRequest } from './wire/frames.js'

/** A request that reached the broker. Checking `api` narrows `body`. */
export type BrokerRequest<Api extends ApiName = ApiName> = DecodedRequest<Api> & {
  /** The node that was asked. */
  nodeId: number
  /** The same for all requests of one socket. */
  connectionId: number
}
