import { randomBytes } from 'node:crypto'
import { mkdtempSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { CreateBucketCommand, GetObjectCommand, paginateListObjectsV2, S3Client } from '@aws-sdk/client-s3'
import { CACHE } from '../setup/paths.js'
import { freePort, HOST, isListening, startServer } from '../setup/processes.js'
import { motoPython } from '../setup/python.js'

const REGION = 'us-east-1'
const CREDENTIALS = { accessKeyId: 'AKIAMILLRACETESTS000', secretAccessKey: 'throwaway-s3-secret' }

/**
 * Starts an S3 server of the caller's own: moto, which keeps objects in memory and checks no signature.
 * That takes a second or two, so share one across a file and `close()` it in `afterAll`.
 */
export async function startS3() {
  const python = motoPython()
  const folder = mkdtempSync(join(CACHE, 's3-'))
  const port = await freePort()
  const logFile = join(folder, 's3.log')
  const server = await startServer(python, ['-m', 'moto.server', '--host', HOST, '--port', port], {
    logFile,
    isReady: () => isListening(port),
  })
  const endpoint = `http://${HOST}:${port}`
  const client = new S3Client({ endpoint, region: REGION, credentials: CREDENTIALS, forcePathStyle: true })

  return {
    endpoint,
    region: REGION,
    credentials: CREDENTIALS,
    /** The variables that lead the AWS SDK to this server. */
    env: {
      AWS_ENDPOINT_URL_S3: endpoint,
      AWS_REGION: REGION,
      AWS_ACCESS_KEY_ID: CREDENTIALS.accessKeyId,
      AWS_SECRET_ACCESS_KEY: CREDENTIALS.secretAccessKey,
    },
    /** The SDK's client, which owes nothing to Millrace. */
    client,
    /** Has a line for each request. */
    logFile,
    /** Gives the new bucket's name. */
    async createBucket(name = `b-${randomBytes(6).toString('hex')}`) {
      await client.send(new CreateBucketCommand({ Bucket: name }))
      return name
    },
    /** Every key that starts with `prefix`, in order. */
    async keys(bucket, prefix = '') {
      const keys = []
      for await (const { Contents = [] } of paginateListObjectsV2({ client }, { Bucket: bucket, Prefix: prefix })) {
        keys.push(...Contents.map(({ Key }) => Key))
      }
      return keys
    },
    /** An object's bytes, as a Buffer. */
    async read(bucket, key) {
      const { Body } = await client.send(new GetObjectCommand({ Bucket: bucket, Key: key }))
      return Buffer.from(await Body.transformToByteArray())
    },
    async close() {
      client.destroy()
      await server.stop()
      rmSync(folder, { recursive: true, force: true })
    },
  }
}
