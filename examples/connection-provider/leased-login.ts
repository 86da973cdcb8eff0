// Logs in with a user and a password from an in-house service that answers { "user": "...", "password": "..." }.
import type { ConnectionProvider } from 'millrace'

export default {
  name: 'leased-login',
  canHandle: (_driver, options) => 'lease_url' in options,
  // Runs on an executor, for each connection.
  async getConnection(_driver, options, context) {
    const response = await fetch(options.lease_url!, {
      method: 'POST',
      headers: { 'x-api-key': await context.secret(options.lease_api_key ?? '') },
      signal: AbortSignal.any([context.signal, AbortSignal.timeout(5000)]),
    })
    if (!response.ok) throw new Error(`The lease service answered ${response.status}.`)
    return context.connect((await response.json()) as { user: string; password: string })
  },
} satisfies ConnectionProvider
