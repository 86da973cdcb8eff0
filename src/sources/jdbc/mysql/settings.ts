import { Options } from '../../../contract/options.js'
import type { ConnectionRequest } from '../dialect.js'

/** The properties of Connector/J that decide how values are read. */
export interface ValueSettings {
  readonly zeroDates: 'exception' | 'convertToNull' | 'round'
  readonly tinyInt1isBit: boolean
}

export function valueSettings({ options }: Pick<ConnectionRequest, 'options'>): ValueSettings {
  const given = new Options(options)
  const zeroDates = given.choice('zeroDateTimeBehavior', ['exception', 'convertToNull', 'CONVERT_TO_NULL', 'round'])
  return {
    zeroDates: zeroDates === 'CONVERT_TO_NULL' ? 'convertToNull' : (zeroDates ?? 'exception'),
    tinyInt1isBit: given.boolean('tinyInt1isBit') ?? true,
  }
}
