// Emulators of the caller's own. Share one across a file, and `close()` it in `afterAll`.
import { randomBytes } from 'node:crypto'
import { mkdtempSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { BlobServiceClient, StorageSharedKeyCredential } from '@azure/storage-blob'
import { azuriteScript, fakeGcsProgram } from '../setup/blob-emulators.js'
import { CACHE } from '../setup/paths.js'
import { freePort, HOST, isListening, startServer } from '../setup/processes.js'

const newName = () => `b-${randomBytes(6).toString('hex')}`

async function startEmulator(command, argsFor, env) {
  const folder = mkdtempSync(join(CACHE, 'blobs-'))
  const port = await freePort()
  const server = await startServer(command, argsFor(port), {
    cwd: folder,
    env: { ...process.env, ...env },
    logFile: join(folder, 'server.log'),
    isReady: () => isListening(port),
  })
  const close = () => server.stop().then(() => rmSync(folder, { recursive: true, force: true }))
  return { origin: `http://${HOST}:${port}`, close }
}

/** Azurite, which keeps blobs in memory, and checks account keys and shared access signatures. */
export async function startAzurite() {
  const script = azuriteScript()
  const account = 'millrace'
  const accountKey = randomBytes(64).toString('base64')
  const flags = ['--disableTelemetry', '--inMemoryPersistence', '--skipApiVersionCheck', '--silent']
  const argsFor = (port) => [script, ...flags, '--blobHost', HOST, '--blobPort', port]
  const { origin, close } = await startEmulator(process.execPath, argsFor, {
    AZURITE_ACCOUNTS: `${account}:${accountKey}`,
  })
  const endpoint = `${origin}/${account}`
  const client = new BlobServiceClient(endpoint, new StorageSharedKeyCredential(account, accountKey))
  return {
    endpoint,
    account,
    accountKey,
    client,
    close,
    async createBucket(name = newName()) {
      await client.createContainer(name)
      return name
    },
    /** Every key, with those of blobs that have only uncommitted blocks. */
    async keys(bucket) {
      const keys = []
      const blobs = client.getContainerClient(bucket).listBlobsFlat({ includeUncommitedBlobs: true })
      for await (const { name } of blobs) keys.push(name)
      return keys
    },
    read: (bucket, key) => client.getContainerClient(bucket).getBlobClient(key).downloadToBuffer(),
  }
}

/** fake-gcs-server, which keeps objects in memory and checks no token. */
export async function startGcs() {
  const argsFor = (port) => ['-backend', 'memory', '-scheme', 'http', '-host', HOST, '-port', port]
  const { origin: endpoint, close } = await startEmulator(fakeGcsProgram(), argsFor)
  const call = async (path, request) => {
    const reply = await fetch(`${endpoint}/storage/v1/b${path}`, request)
    if (!reply.ok) throw new Error(`HTTP ${reply.status} for ${path}`)
    return reply
  }
  return {
    endpoint,
    close,
    async createBucket(name = newName()) {
      await call('', { method: 'POST', body: JSON.stringify({ name }) })
      return name
    },
    async keys(bucket) {
      const { items = [] } = await (await call(`/${bucket}/o`)).json()
      return items.map(({ name }) => name)
    },
    async read(bucket, key) {
      return Buffer.from(await (await call(`/${bucket}/o/${encodeURIComponent(key)}?alt=media`)).arrayBuffer())
    },
  }
}
