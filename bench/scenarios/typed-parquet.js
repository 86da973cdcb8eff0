import { join } from 'node:path'
import { backfillCommand } from '../millrace.js'
import { sparkReader } from '../peers/spark.js'

/** The event of go/generate/shapes.go, in type names that Spark and DuckDB share. */
const FIELDS = {
  event_id: 'STRING',
  session_id: 'STRING',
  user_id: 'BIGINT',
  type: 'STRING',
  occurred_at: 'BIGINT',
  page: 'STRING',
  country: 'STRING',
  device: 'STRING',
  amount: 'DOUBLE',
  currency: 'STRING',
  quantity: 'BIGINT',
  app_version: 'STRING',
  consent: 'BOOLEAN',
}
const valueSchema = Object.entries(FIELDS)
  .map((field) => field.join(' '))
  .join(', ')

/** After the timed run, DuckDB counts the rows in the files and sums a hash of every field. */
async function readBack(job, run) {
  const timed = await run({ ...job, valueSchema })
  const { DuckDBInstance } = await import('@duckdb/node-api')
  const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' })
  const connection = await instance.connect()
  try {
    const fields = Object.entries(FIELDS).map(([name, type]) => `value."${name}"::${type}`)
    const query = `SELECT count(*), sum(hash(key, "partition", "offset", ${fields})) FROM read_parquet($1)`
    const [[rows, hash]] = (await connection.runAndReadAll(query, [join(job.scratch, '**', '*.parquet')])).getRows()
    return { ...timed, rows: Number(rows), answer: `the checksum ${hash}` }
  } finally {
    connection.closeSync()
    instance.closeSync()
  }
}

export const typedParquet = {
  title: 'JSON to typed Parquet',
  workloads: ['json-zstd'],
  readers: {
    millrace: { command: (job) => backfillCommand(job, '-o', 'valueFormat=json'), around: readBack },
    spark: { ...sparkReader('typed-parquet'), around: readBack },
  },
  targets: [
    { name: 'Typed Parquet speed against Spark', measure: 'speed', of: 'millrace', against: ['spark'], atLeast: 2 },
  ],
}
