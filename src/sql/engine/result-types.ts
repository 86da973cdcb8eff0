import type { DuckDBType } from '@duckdb/node-api'
import type { DataType, Schema } from '../../batch/types.js'
import type { DuckDb } from './package.js'

/** By the name of DuckDB's type id. */
const FLAT_TYPES: Readonly<Record<string, DataType>> = {
  SQLNULL: { kind: 'null' },
  BOOLEAN: { kind: 'bool' },
  TINYINT: { kind: 'int8' },
  SMALLINT: { kind: 'int16' },
  INTEGER: { kind: 'int32' },
  BIGINT: { kind: 'int64' },
  // DuckDB's sum of integers has 128 bits, where Spark's is a BIGINT.
  HUGEINT: { kind: 'int64' },
  UTINYINT: { kind: 'uint8' },
  USMALLINT: { kind: 'uint16' },
  UINTEGER: { kind: 'uint32' },
  UBIGINT: { kind: 'uint64' },
  FLOAT: { kind: 'float32' },
  DOUBLE: { kind: 'float64' },
  BLOB: { kind: 'binary' },
  DATE: { kind: 'date' },
  TIME: { kind: 'time' },
  TIMESTAMP_S: { kind: 'timestamp', unit: 'ms', utc: false },
  TIMESTAMP_MS: { kind: 'timestamp', unit: 'ms', utc: false },
  TIMESTAMP: { kind: 'timestamp', unit: 'us', utc: false },
  TIMESTAMP_NS: { kind: 'timestamp', unit: 'ns', utc: false },
  TIMESTAMP_TZ: { kind: 'timestamp', unit: 'us', utc: true },
}

/** A type that a batch has no match for, such as an interval or a UUID, becomes its text. */
function toDataType(duckdb: DuckDb, type: DuckDBType): DataType {
  const { api } = duckdb
  if (type instanceof api.DuckDBDecimalType) return { kind: 'decimal', precision: type.width, scale: type.scale }
  if (type instanceof api.DuckDBListType || type instanceof api.DuckDBArrayType) {
    return { kind: 'list', element: toDataType(duckdb, type.valueType) }
  }
  if (type instanceof api.DuckDBMapType) {
    return { kind: 'map', key: toDataType(duckdb, type.keyType), value: toDataType(duckdb, type.valueType) }
  }
  if (type instanceof api.DuckDBStructType) {
    const names = type.entryNames.map((name, index) => name || `col${index + 1}`)
    return { kind: 'struct', ...resultSchema(duckdb, names, type.entryTypes) }
  }
  return FLAT_TYPES[api.DuckDBTypeId[type.typeId]] ?? { kind: 'utf8' }
}

export function resultSchema(duckdb: DuckDb, names: readonly string[], types: readonly DuckDBType[]): Schema {
  return { fields: names.map((name, index) => ({ name, type: toDataType(duckdb, types[index]!) })) }
}
