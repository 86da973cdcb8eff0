import { TEXT_CAST } from './casts.js'

/** Statements to run on a connection before any rewritten query. */
export const MACROS: readonly string[] = [
  `CREATE OR REPLACE TEMP MACRO ${TEXT_CAST}(x BLOB) AS decode(x, 'replace'), (x) AS CAST(x AS VARCHAR)`,
  `CREATE OR REPLACE TEMP MACRO get_json_object(document, path) AS
    CASE WHEN json_valid(${TEXT_CAST}(document)) THEN json_extract_string(${TEXT_CAST}(document), path) END`,
]
