import { OptionError } from '../contract/errors.js'
import type { Endpoint } from '../contract/messages.js'
import { type OptionMap, Options } from '../contract/options.js'

interface Configurable {
  configure(options: Options): unknown
}

/** Finds a format by name and has it validate its options. */
export function configureFormat<Planner extends Configurable>(
  planners: ReadonlyMap<string, Planner>,
  verb: 'read' | 'write',
  name: string,
  given: OptionMap | undefined,
): { planner: Planner; endpoint: Endpoint; warnings: string[] } {
  const format = String(name).trim().toLowerCase()
  const planner = planners.get(format)
  if (!planner) {
    const known = [...planners.keys()].join(', ')
    throw new OptionError('UNKNOWN_FORMAT', `Millrace cannot ${verb} the format "${name}". Use one of: ${known}.`)
  }
  const options = new Options(given instanceof Map ? Object.fromEntries(given) : (given ?? {}))
  const config = planner.configure(options)
  return { planner, endpoint: { format, config }, warnings: options.warnings() }
}
