import { execFile } from 'node:child_process'
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { createCertificates } from '../setup/keys.js'
import { CACHE } from '../setup/paths.js'
import { freePort, HOST, startServer } from '../setup/processes.js'

const ALL_RIGHTS = '~* &* +@all'

function tlsFlags(port, { caFile, serverKeystoreFile }) {
  const identity = ['--tls-cert-file', serverKeystoreFile, '--tls-key-file', serverKeystoreFile]
  return ['--tls-port', port, ...identity, '--tls-ca-cert-file', caFile, '--tls-auth-clients', 'no']
}

const userFlags = ([name, { password, rules = ALL_RIGHTS }]) => [
  '--user',
  name,
  'on',
  `>${password}`,
  ...rules.split(' '),
]

/**
 * Starts a Redis of the caller's own. `close()` it in `afterAll`.
 *
 * - `tls`: serves `rediss://`. The result's `tls` then has `caFile`, and a client's key and certificate, which Redis
 *   demands only with `flags: ['--tls-auth-clients', 'yes']`.
 * - `users`: `{ name: { password, rules? } }`, where `rules` is ACL text and allows everything by default. With users,
 *   a client must log in.
 * - `persistent`: keeps an append-only file, so that data outlives a restart. On by default.
 * - `flags`: more flags for redis-server.
 */
export async function startRedis({ tls: secure = false, users, persistent = true, flags = [] } = {}) {
  mkdirSync(CACHE, { recursive: true })
  const folder = mkdtempSync(join(CACHE, 'redis-'))
  const port = await freePort()
  const tls = secure ? createCertificates(folder) : undefined
  // The administrator's own way in, which needs no TLS.
  const adminPort = tls ? await freePort() : port
  const adminPassword = users && 'test-administrator'
  const args = [
    ...['--bind', HOST, '--port', adminPort, '--dir', folder, '--save', '', '--appendonly', persistent ? 'yes' : 'no'],
    ...(tls ? tlsFlags(port, tls) : []),
    ...(users ? ['--requirepass', adminPassword, ...Object.entries(users).flatMap(userFlags)] : []),
    ...flags,
  ]
  const logFile = join(folder, 'redis.log')
  const scheme = tls ? 'rediss' : 'redis'
  let server

  async function command(...words) {
    const options = { env: { ...process.env, REDISCLI_AUTH: adminPassword }, maxBuffer: 2 ** 28 }
    const { stdout } = await promisify(execFile)('redis-cli', ['-h', HOST, '-p', adminPort, ...words], options)
    return stdout.trim()
  }

  // Redis listens while it still loads its data.
  const isReady = async () => (await command('ping').catch(() => {})) === 'PONG'

  async function restart({ empty = false } = {}) {
    await server?.stop('SIGTERM')
    if (empty) rmSync(join(folder, 'appendonlydir'), { recursive: true, force: true })
    server = await startServer('redis-server', args, { logFile, isReady })
  }

  await restart()
  return {
    /** Has no login. */
    url: `${scheme}://${HOST}:${port}`,
    /** The URL with one of the `users` and its password. */
    urlFor: (name) => `${scheme}://${name}:${encodeURIComponent(users[name].password)}@${HOST}:${port}`,
    /** Plaintext, with every right, for a test's own client, such as one that runs MONITOR. */
    adminUrl: `redis://${users ? `default:${adminPassword}@` : ''}${HOST}:${adminPort}`,
    port,
    tls,
    logFile,
    /** Runs one command as the administrator, and gives the reply as redis-cli prints it. */
    command,
    /** Every key, sorted. */
    keys: async () => (await command('keys', '*')).split('\n').filter(Boolean).sort(),
    /** Shuts down in good order. */
    stop: () => server.stop('SIGTERM'),
    /** Ends as a crash would. */
    kill: () => server.stop('SIGKILL'),
    /** Starts again on the same port, stopping first if it is running. With `{ empty: true }`, the data is lost. */
    restart,
    async close() {
      await server.stop('SIGKILL')
      rmSync(folder, { recursive: true, force: true })
    },
  }
}
