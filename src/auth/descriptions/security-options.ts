import { OptionError } from '../../contract/errors.js'
import type { Options } from '../../contract/options.js'

/** As Kafka reads a setting: without the spaces around it. A blank one counts as unset. */
export function setting(options: Options, name: string): string | undefined {
  return options.text(name)?.trim() || undefined
}

/** A Java class name without the prefix that Databricks demands, or the package that Kafka 3.1 to 3.3 used. */
export function canonicalClass(name: string): string {
  return name.replace(/^kafkashaded\./, '').replace('.oauthbearer.secured.', '.oauthbearer.')
}

/** A security setting is never ignored: carrying on without it could mean less protection than was asked for. */
export function unsupportedSecurity(message: string): OptionError {
  return new OptionError('UNSUPPORTED_SECURITY_OPTION', message)
}

/** The names that match `pattern` and that nothing has read. */
export function unreadNames(options: Options, pattern: RegExp): string[] {
  return options.unknownNames().filter((name) => pattern.test(name.trim()))
}

/** Fails on the first unread name that matches `pattern`. `where` says what kind of name it is. */
export function refuseUnread(options: Options, pattern: RegExp, where: string): void {
  const [name] = unreadNames(options, pattern)
  if (name === undefined) return
  const nearest = options.nearestKnown(name)
  throw unsupportedSecurity(
    `The ${where} "${name}" is not supported with this way of connecting, and security settings are never ignored. ` +
      (nearest ? `Remove it, or did you mean "${nearest}"?` : 'Remove it.'),
  )
}
