import { invalidOption } from '../contract/errors.js'
import { Options } from '../contract/options.js'
import type { ActionOptions } from './report.js'

type Warn = (message: string) => void

/** Warns of every name in a method's options that is not one of `known`. These names are case-sensitive. */
export function checkCallOptions(given: object, known: readonly string[], warn: Warn): void {
  const names = new Options({})
  names.accept(...known)
  for (const name of Object.keys(given).filter((name) => !known.includes(name))) warn(names.unknownWarning(name))
}

export function checkActionOptions(options: ActionOptions, warn: Warn): void {
  if ('limit' in options && options.limit !== undefined) {
    throw invalidOption(
      'limit applies only to records(), batches() and jsonLines(). Narrow the read with endingOffsets.',
    )
  }
  if (options.signal != null && !(options.signal instanceof AbortSignal)) {
    throw invalidOption('signal must be an AbortSignal, such as controller.signal.')
  }
  checkCallOptions(options, ['signal', 'onProgress', 'onReport', 'report'], warn)
}
