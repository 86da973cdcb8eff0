import { SchemaError } from '../contract/errors.js'
import { describeValue, kindOf, type Members } from './values.js'

/** The rows as an array, each checked to be an object. */
export function collectRows(rows: Iterable<unknown>): Members[] {
  if (typeof rows !== 'object' || typeof rows?.[Symbol.iterator] !== 'function') {
    throw new SchemaError('INVALID_ROW', `Expected an array of rows, but got ${describeValue(rows)}.`)
  }
  const collected: unknown[] = Array.isArray(rows) ? rows : Array.from(rows)
  const index = collected.findIndex((row) => kindOf(row) !== 'object')
  if (index < 0) return collected as Members[]
  const row = collected[index]
  const fix = row instanceof Promise ? 'Await it first' : row == null ? 'Filter it out' : 'Wrap it, as in { value }'
  throw new SchemaError(
    'INVALID_ROW',
    `A row must be an object with a property for each column, but row ${index} is ${describeValue(row)}. ${fix}.`,
  )
}
