import { gaxios } from 'google-auth-library'
import type { SdkExchange } from '../http/sdk-exchange.js'

export const OAUTH2_ORIGIN = 'https://oauth2.googleapis.com'
export const IAM_ORIGIN = 'https://iamcredentials.googleapis.com'
const MAX_REPLY_BYTES = 1024 * 1024

/** The start of a URL that the SDK hard-codes, and what the user has put in its place, if anything. */
export type Route = readonly [from: string, to: string | undefined]

/** Carries the SDK's requests through an exchange. The first route that fits a URL applies. */
export class GoogleTransport extends gaxios.Gaxios {
  readonly #routes: readonly Route[]

  constructor(exchange: SdkExchange, routes: readonly Route[]) {
    super({
      redirect: 'manual',
      maxContentLength: MAX_REPLY_BYTES,
      async adapter(options, send) {
        const form = options.data instanceof URLSearchParams ? options.data.toString() : undefined
        const sent = { url: options.url, form, authorization: options.headers.get('authorization') }
        const reply = await exchange.send(sent, async (signal) => {
          const response = await send({ ...options, signal })
          const { status, headers, data } = response
          const body = typeof data === 'string' ? data : JSON.stringify(data)
          return { status, headers: Object.fromEntries(headers), body, response }
        })
        return reply.response
      },
    })
    this.#routes = routes
  }

  override request<Data>(options: gaxios.GaxiosOptions = {}): gaxios.GaxiosPromise<Data> {
    const url = String(options.url)
    const route = this.#routes.find(([from, to]) => to && `${url}/`.startsWith(`${from}/`))
    // The SDK's own retries ignore Retry-After.
    const once = { ...options, retry: false, retryConfig: undefined }
    return super.request<Data>({ ...once, url: route ? route[1] + url.slice(route[0].length) : url })
  }
}
