// What the emulators do not check, against scripted servers.
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { createServer as createTlsServer } from 'node:https'
import tls from 'node:tls'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { openAzure } from '../../src/storage/azure/store.js'
import { openGcs } from '../../src/storage/gcs/store.js'
import { taskContext } from '../auth/fixtures.js'
import { serveCloud } from '../logins/cloud-server.js'
import { startGoogle } from '../logins/google-mock.js'
import { kafka } from '../support/kafka.js'

afterEach(() => {
  vi.unstubAllEnvs()
  vi.restoreAllMocks()
})

describe('Cloud Storage', () => {
  const refusal = (code, message) => [code, { error: { code, message } }]

  async function open(settings = { anonymous: 'true' }) {
    const server = await serveCloud(createServer(), () => refusal(404, 'No such object'))
    const endpoint = `http://${server.address}`
    return { ...server, store: await openGcs({ bucket: 'b' }, { endpoint, ...settings }, taskContext()) }
  }

  test("requests share the machine's token until it is refused", async () => {
    const google = await startGoogle()
    vi.stubEnv('GCE_METADATA_HOST', google.address)
    vi.stubEnv('METADATA_SERVER_DETECTION', 'assume-present')
    const { store, requests, faults } = await open({})
    await store.get('a')
    faults.push(refusal(401, 'Invalid Credentials'))
    await expect(store.put('a', Buffer.from('1'))).rejects.toMatchObject({ kind: 'denied' })
    await store.head('a')
    const [first, second] = [...google.issued.keys()].map((token) => `Bearer ${token}`)
    expect(requests.map(({ headers }) => headers.authorization)).toEqual([first, first, second])
  })

  test('a copy that loses a race for its name is told so by the precondition', async () => {
    const { store, requests, faults } = await open()
    faults.push(refusal(404, 'No such object'), refusal(412, 'Precondition Failed'))
    expect(await store.copy('a', 'b', { size: 1, ifAbsent: true })).toBe('taken')
    expect(requests[1].url.searchParams.get('ifGenerationMatch')).toBe('0')
  })

  test('a part that was kept in part is sent again from its start, and an abort cancels the session', async () => {
    const { store, requests, faults } = await open()
    faults.push([200, {}, { location: '/session?upload_id=1' }], [308, '', { range: 'bytes=0-1' }])
    faults.push([308, '', { range: 'bytes=0-3' }], [499, ''])
    const upload = await store.startUpload('a')
    await expect(upload.putPart(0, Buffer.from('1234'), false)).rejects.toMatchObject({ kind: 'outage' })
    await upload.putPart(0, Buffer.from('1234'), false)
    await upload.abort()
    const toSession = requests.filter(({ url }) => url.pathname === '/session')
    expect(toSession.map(({ headers }) => headers['content-range'])).toEqual(['bytes 0-3/*', 'bytes 0-3/*', undefined])
  })
})

describe('Azure with a managed identity', () => {
  const missing = [404, '', { 'x-ms-error-code': 'BlobNotFound' }]

  test('the service copies blocks by itself with the token, and a rival that commits first wins', async () => {
    const imds = await serveCloud(createServer(), ({ url }) => {
      const expiry = String(Math.floor(Date.now() / 1000) + 3600)
      return [200, { access_token: `for-${url.searchParams.get('resource')}`, expires_on: expiry }]
    })
    vi.stubEnv('AZURE_POD_IDENTITY_AUTHORITY_HOST', `http://${imds.address}`)
    const { connect } = tls
    const ca = readFileSync(kafka.tls.caFile)
    vi.spyOn(tls, 'connect').mockImplementation((options) => connect({ ...options, ca }))
    const pem = readFileSync(kafka.tls.serverKeystoreFile)
    const { address, requests, faults } = await serveCloud(createTlsServer({ key: pem, cert: pem }), () => missing)
    const settings = { endpoint: `https://${address}/account`, account: 'account', managedIdentity: 'system' }
    const store = await openAzure({ bucket: 'box' }, settings, taskContext())

    faults.push(missing, [201, ''], [200, '', { 'last-modified': new Date().toUTCString() }])
    faults.push([409, '', { 'x-ms-error-code': 'BlobAlreadyExists' }])
    expect(await store.copy('a', 'b', { size: 5, ifAbsent: true })).toBe('taken')
    const authorization = 'Bearer for-https://storage.azure.com'
    expect(requests[1].headers).toMatchObject({
      authorization,
      'x-ms-copy-source-authorization': authorization,
      'x-ms-copy-source': `${settings.endpoint}/box/a`,
      'x-ms-source-range': 'bytes=0-4',
    })
    expect(requests[3].headers).toMatchObject({ authorization, 'if-none-match': '*' })
    expect(imds.requests).toHaveLength(1)

    faults.push([201, ''], missing)
    expect(await store.copy('removed-meanwhile', 'b', { size: 5, ifAbsent: false })).toBe('missing')

    faults.push([200, '', { 'x-ms-meta-hdi_isfolder': 'true' }])
    expect(await store.head('folder')).toBeUndefined()
  })
})
