// Usage: TOKEN_SERVICE_KEY=... node count.js BROKER TOPIC TOKEN_SERVICE_URL [CA_FILE]
import { createDriver } from 'millrace'

const [broker, topic, url, caFile] = process.argv.slice(2)
const driver = createDriver({ executors: 2 })
const records = driver.read('kafka', {
  'kafka.bootstrap.servers': broker,
  'kafka.ssl.truststore.location': caFile,
  subscribe: topic,
  credential_provider: new URL('./token-service.ts', import.meta.url),
  'credential_provider.url': url,
  'credential_provider.api_key': '${env:TOKEN_SERVICE_KEY}',
})
console.log(await records.count())
await driver.close()
