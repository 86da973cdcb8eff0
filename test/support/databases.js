// The real PostgreSQL and MariaDB servers that all test files share. `postgres` and `mariadb` each have:
// - `host`, `port`, `database`, and `jdbcUrl`, which holds those three and no login. The host is `localhost`, because a
//   Kerberos ticket names it; the servers listen on 127.0.0.1.
// - `user` and `password`: may read every table of the database, and change none.
// - `caFile`: signed the server's certificate, which is valid for localhost and 127.0.0.1. TLS is offered, not demanded.
// - `kerberos`: `{ principal, keytab, user }`, a client's login. That user also reads every table, and has no password.
//   The services are postgres/localhost and mariadb/localhost. For logins that fail, see `kerberos` in kafka.js.
// - `sql(text, values)`: runs as the administrator and gives the last statement's rows. Placeholders are $1 for
//   PostgreSQL and ? for MariaDB. Without `values`, the text may hold several statements. Each call has a connection of
//   its own. A user that a test creates logs in by password; in MariaDB, name it as name@'127.0.0.1'.
// - `admin`: the name of that administrator, who needs no password.
// - `logFile`: the server's log, which gives the reason for a refused login.
// Both servers keep time in UTC and text in UTF-8.
import { randomBytes } from 'node:crypto'
import { services } from './services.js'

function describeServer(scheme, facts, run) {
  const host = 'localhost'
  const { port, database, admin } = facts
  return {
    ...facts,
    host,
    jdbcUrl: `jdbc:${scheme}://${host}:${port}/${database}`,
    caFile: services.kafka.tls.caFile,
    kerberos: { ...services.kdc.alice, user: 'alice' },
    sql: (text, values) => run({ host, port, database, user: admin }, text, values),
  }
}

export const postgres = describeServer('postgresql', services.postgres, async (login, text, values) => {
  const { Client } = await import('pg')
  const client = new Client(login)
  await client.connect()
  try {
    return [await client.query(text, values)].flat().at(-1).rows
  } finally {
    await client.end()
  }
})

export const mariadb = describeServer('mariadb', services.mariadb, async (login, text, values) => {
  const { createConnection } = await import('mysql2/promise')
  const exact = { supportBigNumbers: true, timezone: 'Z' }
  const connection = await createConnection({ ...login, ...exact, multipleStatements: true })
  try {
    const [results, fields] = await connection.query(text, values)
    // Several statements give a list of fields, or none, for each.
    const isSeveral = fields?.every((each) => each === undefined || Array.isArray(each))
    const last = isSeveral ? results.at(-1) : results
    return Array.isArray(last) ? last : []
  } finally {
    await connection.end()
  }
})

/** A name that no other test uses and that needs no quotes. The table goes when the servers stop. */
export const tableName = (prefix = 't') => `${prefix}_${randomBytes(6).toString('hex')}`
