import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import kerberos from 'kerberos'
import { createConnection } from 'mysql2/promise'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { mariadb, postgres, tableName } from '../support/databases.js'
import { pathWithServers } from './paths.js'

// These logins owe nothing to Millrace, so a failure here lies in the server's set-up.
async function fromPostgres({ user, password = '' }, text) {
  const { host, port, database, caFile } = postgres
  const tls = { PGSSLMODE: 'verify-full', PGSSLROOTCERT: caFile, PGGSSENCMODE: 'disable' }
  const env = { ...process.env, ...tls, PATH: pathWithServers(), PGPASSWORD: password }
  const args = ['-XAtw', '-h', host, '-p', port, '-U', user, '-d', database, '-c', text]
  return Number(execFileSync('psql', args, { env, encoding: 'utf8', stdio: 'pipe' }))
}

async function fromMariadb({ user, password }, text) {
  const { host, port, database, caFile } = mariadb
  const ticket = async () => {
    const client = await kerberos.initializeClient(`mariadb@${host}`, { flags: 0 })
    return Buffer.from(await client.step(''), 'base64')
  }
  const security = { ssl: { ca: readFileSync(caFile) }, authPlugins: { auth_gssapi_client: () => ticket } }
  const connection = await createConnection({ host, port, database, user, password, ...security })
  const [[row]] = await connection.query(text).finally(() => connection.end())
  return row.id
}

afterEach(() => vi.unstubAllEnvs())

describe.each([
  ['PostgreSQL', postgres, fromPostgres, '$1'],
  ['MariaDB', mariadb, fromMariadb, '?'],
])('the shared %s', (_, server, query, placeholder) => {
  test('lets its password user and its Kerberos user read a new table over TLS', async () => {
    const table = tableName()
    const select = `select id from ${table}`
    const created = await server.sql(`create table ${table} (id int); insert into ${table} values (7); ${select}`)
    expect(created).toEqual([{ id: 7 }])
    expect(await server.sql(`${select} where id = ${placeholder}`, [7])).toEqual([{ id: 7 }])
    expect(await query(server, select)).toBe(7)
    vi.stubEnv('KRB5_CLIENT_KTNAME', server.kerberos.keytab)
    expect(await query(server.kerberos, select)).toBe(7)
  })

  test('refuses a wrong password', async () => {
    const login = query({ ...server, password: 'wrong' }, 'select 1')
    await expect(login).rejects.toThrow(/authentication failed|Access denied/)
  })
})
