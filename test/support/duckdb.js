import { DuckDBInstance } from '@duckdb/node-api'

/**
 * Runs SQL in a new in-memory DuckDB, and gives the rows of the last statement as objects.
 * BIGINT comes back as a bigint, BLOB as bytes, a timestamp as a Date and a list as an array.
 */
export async function query(sql) {
  // DuckDB's own downloads would pass by the loopback guard.
  const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' })
  const connection = await instance.connect()
  try {
    return (await connection.runAndReadAll(sql)).getRowObjectsJS()
  } finally {
    connection.closeSync()
    instance.closeSync()
  }
}
