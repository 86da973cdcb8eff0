// The pure half of SQL. In order:
// 1. `rewriteQuery(text, { parameters, defaults })` gives `{ sql, calls, values }`.
// 2. An executor runs `MACROS`, and `json_serialize_sql(sql)` for the tree, which stays JSON text.
// 3. `tablesUsed(tree)` gives the lower-case table names in it, so that unused views need no schema.
// 4. `analyzeQuery(tree, schemas: Map<table, Schema | undefined>, values)` gives a `Map<table, TableNeeds>` of those used.
// 5. For a stream, `assertStateless(tree, streamTables, aggregateNames)` throws STREAM_NEEDS_STATE. The names are
//    those of `duckdb_functions()` whose function_type is 'aggregate'.
export { MACROS } from './macros.js'
export type { Narrowing, TableNeeds } from './needs.js'
export type { QueryParameters } from './parameters.js'
export { type KafkaCall, type RewrittenQuery, rewriteQuery } from './query.js'
