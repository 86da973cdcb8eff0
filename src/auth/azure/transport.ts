import { AsyncLocalStorage } from 'node:async_hooks'
import { createDefaultHttpClient, type HttpClient } from '@azure/core-rest-pipeline'
import type { SdkExchange } from '../http/sdk-exchange.js'

const IMDS_PATH = '/metadata/identity/oauth2/token'
/** The instance metadata service answers with these while it is being updated. */
const IMDS_UPDATING = [404, 410]

// For managed identities the SDK keeps the thread's first HTTP client for good, so a client cannot own its exchange.
const currentExchange = new AsyncLocalStorage<SdkExchange>()
const network = createDefaultHttpClient()
let running = 0

/** Sends the requests that `action` makes with `transportOptions()` through `exchange`. */
export async function withExchange<Result>(exchange: SdkExchange, action: () => Promise<Result>): Promise<Result> {
  running++
  try {
    return await currentExchange.run(exchange, action)
  } finally {
    // While it is on, it slows every promise on the thread.
    if (--running === 0) currentExchange.disable()
  }
}

const httpClient: HttpClient = {
  async sendRequest(request) {
    const exchange = currentExchange.getStore()
    const url = new URL(request.url)
    const isImds = url.pathname.includes(IMDS_PATH)
    // The default chain's probe asks for no token, and off Azure it is meant to fail at once.
    const isProbe = isImds && !request.headers.has('metadata')
    if (!exchange || isProbe) return network.sendRequest(request)
    const form = typeof request.body === 'string' ? request.body : undefined
    const reply = await exchange.send({ url, form }, async (abortSignal) => {
      const response = await network.sendRequest({ ...request, abortSignal })
      const { status, headers, bodyAsText } = response
      if (isImds && IMDS_UPDATING.includes(status)) throw new Error(`HTTP ${status}`)
      return { status, headers: headers.toJSON(), body: bodyAsText ?? undefined, response }
    })
    return reply.response
  },
}

/** The exchange does the retrying, and credentials never follow a redirect. */
export function transportOptions() {
  return { httpClient, retryOptions: { maxRetries: 0 }, redirectOptions: { maxRetries: 0 } }
}
