// The benchmark's own PostgreSQL server, whose tables stay on disk between runs.
import { createHash } from 'node:crypto'
import { existsSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createPostgres, startPostgres } from '../test/setup/postgres.js'
import { HOST } from '../test/setup/processes.js'
import { openHome } from '../test/setup/server-home.js'
import { BENCH_CACHE } from './programs.js'
import { WORKLOADS } from './workloads.js'

// Holds the path of the server's folder, which is outside the checkout so that the server's account can reach it.
const POINTER = join(BENCH_CACHE, 'postgres-home')
const LOGIN = { user: 'reader', password: 'reader-secret' }
const ACCESS = `host all postgres ${HOST}/32 trust\nhost all all ${HOST}/32 scram-sha-256\n`
// With the minimal log, a table made in one transaction is written only once.
const SETTINGS = { fsync: 'on', shared_buffers: '256MB', wal_level: 'minimal', max_wal_senders: 0 }

const COLUMNS = `
  id::bigint,
  (random() * 500000)::integer as customer_id,
  'user' || (random() * 500000)::integer || '@example.com' as email,
  (random() ^ 3 * 2000)::numeric(12, 2) as amount,
  timestamptz '2024-01-01Z' + (id + random()) * interval '6 seconds' as created_at,
  date '2024-01-01' + (id / 14400 + random() * 10)::integer as ships_on,
  random() < 0.9 as paid,
  case when random() < 0.3 then 'Leave at the door, code ' || left(md5(id::text), 12) end as note`

function openOwnHome() {
  const kept = existsSync(POINTER) && readFileSync(POINTER, 'utf8')
  if (kept && existsSync(join(kept, 'data', 'PG_VERSION'))) return openHome('postgres', kept)
  const home = openHome('postgres', mkdtempSync('/var/tmp/millrace-bench-'))
  createPostgres(home)
  writeFileSync(join(home.folder, 'data', 'pg_hba.conf'), ACCESS)
  writeFileSync(POINTER, home.folder)
  return home
}

export async function withPostgres(work) {
  const logFile = join(BENCH_CACHE, 'postgres.log')
  // SIGINT asks for a clean shutdown.
  const server = await startPostgres(openOwnHome(), { settings: SETTINGS, logFile, stopSignal: 'SIGINT' })
  try {
    if (!server.psql(`select 1 from pg_roles where rolname = '${LOGIN.user}'`)) {
      server.psql(`create role ${LOGIN.user} login password '${LOGIN.password}' in role pg_read_all_data`)
    }
    return await work(server)
  } finally {
    await server.stop()
  }
}

/** Gives the part of a job that says what to read: where, with which login, and the number of `rows`. */
export function ensureTable({ port, psql }, workload, scale) {
  const rows = Math.max(10, Math.round(WORKLOADS[workload].tableRows * scale))
  const query = `select ${COLUMNS} from generate_series(1, ${rows}) as id`
  // A table is named by all that decides its contents, and gets that name only once it is complete.
  const dbtable = `${workload}_${createHash('sha256').update(query).digest('hex').slice(0, 8)}`
  if (!psql(`select to_regclass('${dbtable}')`)) {
    console.error(`Writing ${rows.toLocaleString('en')} rows of ${workload}`)
    psql(`
      drop table if exists staged;
      select setseed(0);
      create table staged as ${query};
      alter table staged add primary key (id);
      vacuum (freeze, analyze) staged;
      alter table staged rename to ${dbtable};
      checkpoint;`)
  }
  return { url: `jdbc:postgresql://${HOST}:${port}/postgres`, dbtable, ...LOGIN, rows }
}
