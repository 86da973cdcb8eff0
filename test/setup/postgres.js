// PostgreSQL: any server in a home of its own, and the one that all test files share.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { freePort, HOST } from './processes.js'
import { startInHome } from './server-home.js'

const ADMIN = 'postgres'
const LOGIN = { database: 'millrace', user: 'reader', password: 'reader-secret' }
// SIGKILL would leave the server's other processes and its shared memory behind.
const STOP_SIGNAL = 'SIGQUIT'

const SET_UP = `
  create role ${LOGIN.user} login password '${LOGIN.password}' in role pg_read_all_data;
  create role alice login in role pg_read_all_data;
  create database ${LOGIN.database};`

const ACCESS = `host all ${ADMIN} ${HOST}/32 trust
host all alice ${HOST}/32 gss include_realm=0
host all all ${HOST}/32 scram-sha-256
`

const dataFolder = (home) => join(home.folder, 'data')

export function createPostgres(home) {
  home.run('initdb', ['-D', dataFolder(home), '-U', ADMIN, '-A', 'trust', '--no-sync', '-E', 'UTF8'])
}

/** Gives the server with its `port`, and `psql(text)`, which runs SQL as the administrator. */
export async function startPostgres(home, { settings, logFile, detached, stopSignal = STOP_SIGNAL }) {
  const port = await freePort()
  const all = { port, listen_addresses: HOST, unix_socket_directories: '', fsync: 'off', timezone: 'UTC', ...settings }
  const args = ['-D', dataFolder(home), ...Object.entries(all).flatMap(([key, value]) => ['-c', `${key}=${value}`])]
  const target = ['-h', HOST, '-p', String(port), '-U', ADMIN]
  // The port opens before the server takes logins.
  const isReady = () => {
    try {
      return Boolean(home.run('pg_isready', target))
    } catch {
      return false
    }
  }
  const server = await home.start('postgres', args, { logFile, detached, stopSignal, isReady })
  const psql = (text) => home.run('psql', [...target, '-XqAt', '-v', 'ON_ERROR_STOP=1'], text).trim()
  return { ...server, port, psql }
}

export function startSharedPostgres({ folder, detached, facts: { kdc, kafka } }) {
  return startInHome('postgres', async (home) => {
    createPostgres(home)
    writeFileSync(join(dataFolder(home), 'pg_hba.conf'), ACCESS)
    home.joinRealm(kdc)
    const keystore = home.copy(kafka.tls.serverKeystoreFile)
    const settings = {
      ssl: 'on',
      ssl_cert_file: keystore,
      ssl_key_file: keystore,
      krb_server_keyfile: home.copy(kdc.postgres.keytab),
    }
    const logFile = join(folder, 'postgres.log')
    const server = await startPostgres(home, { settings, logFile, detached })
    server.psql(SET_UP)
    return { ...server, facts: { port: server.port, ...LOGIN, admin: ADMIN, logFile } }
  })
}
