// Gets Kafka tokens from an in-house service that takes a key and answers { "token": "...", "ttl": 300 }.
import type { CredentialProvider } from 'millrace'

interface Settings {
  url: string
  api_key: string
}

export default {
  resolve: ({ url, api_key }) => ({
    kind: 'token',
    // Each executor calls this once, and again shortly before the token expires.
    async issue({ signal, countRequest }) {
      countRequest('token service')
      const response = await fetch(url, {
        method: 'POST',
        headers: { 'x-api-key': api_key },
        signal: AbortSignal.any([signal, AbortSignal.timeout(5000)]),
      })
      if (!response.ok) {
        const retriable = response.status === 429 || response.status >= 500
        throw Object.assign(new Error(`The token service answered ${response.status}.`), { retriable })
      }
      const { token, ttl } = (await response.json()) as { token: string; ttl: number }
      return { value: token, expiresInSeconds: ttl }
    },
  }),
} satisfies CredentialProvider<Settings>
