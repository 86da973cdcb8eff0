import { readFileSync } from 'node:fs'
import { request } from 'node:http'
import { json } from 'node:stream/consumers'
import { inject } from 'vitest'

/** What test/setup/services.js recorded about the running servers. */
export const services = JSON.parse(readFileSync(inject('servicesFile'), 'utf8'))

/** Runs an operation of test/setup/java/ClientServer.java. */
export async function callJava(operation, args) {
  const body = JSON.stringify(args, (_, value) => (typeof value === 'bigint' ? String(value) : value))
  const response = await new Promise((resolve, reject) => {
    const target = { ...services.javaClients, path: `/${operation}`, method: 'POST', agent: false }
    request(target, resolve).once('error', reject).end(body)
  })
  const result = await json(response)
  if (response.statusCode !== 200) throw new Error(`${operation} failed in Kafka's Java client: ${result}`)
  return result
}
