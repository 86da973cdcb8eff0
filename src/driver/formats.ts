import { PROVIDER_OPTION } from '../auth/descriptions/module.js'
import { OptionError } from '../contract/errors.js'
import type { Endpoint } from '../contract/messages.js'
import { type OptionMap, Options } from '../contract/options.js'
import { toModuleCall } from './module-call.js'

interface Configurable {
  configure(options: Options): unknown
}

/** Finds a format by name and has it validate its options. */
export function configureFormat<Planner extends Configurable>(
  planners: ReadonlyMap<string, Planner>,
  verb: 'read' | 'write',
  name: string,
  given: OptionMap | undefined,
  moduleRoot: string,
): { planner: Planner; endpoint: Endpoint; warnings: string[] } {
  const format = String(name).trim().toLowerCase()
  const planner = planners.get(format)
  if (!planner) {
    const known = [...planners.keys()].join(', ')
    throw new OptionError('UNKNOWN_FORMAT', `Millrace cannot ${verb} the format "${name}". Use one of: ${known}.`)
  }
  const options = new Options(
    withPortableModules(given instanceof Map ? [...given] : Object.entries(given ?? {}), moduleRoot),
  )
  const config = planner.configure(options)
  return { planner, endpoint: { format, config }, warnings: options.warnings() }
}

/** Names a provider's module from the module root, as transforms are, so that another machine can find it. */
function withPortableModules(entries: readonly [string, unknown][], moduleRoot: string): OptionMap {
  return Object.fromEntries(
    entries.map(([name, value]) => {
      const isModule = value && name.trim().toLowerCase() === PROVIDER_OPTION
      return [name, isModule ? toModuleCall(value as string | URL, {}, moduleRoot).module : value]
    }),
  )
}
