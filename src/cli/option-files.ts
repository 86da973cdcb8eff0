import { readFileSync } from 'node:fs'
import { isInteger, parse } from 'lossless-json'
import { parseProperties } from '../auth/descriptions/properties.js'
import { invalidOption } from '../contract/errors.js'
import { decodeText } from '../contract/text-file.js'
import { FORBIDDEN_CONSUMER_SETTINGS } from '../sources/kafka/plan/forbidden-settings.js'

export type OptionEntry = readonly [name: string, value: unknown]

type Warn = (message: string) => void

const UNREADABLE: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
}

/** Also with comments above it, so that they are reported and its lines are not taken for properties. */
const LOOKS_LIKE_JSON = /^\s*(?:(?:\/\/|#).*\n\s*)*(?:[{[]|\/\*)/

export function readText(path: string, flag: string): string {
  try {
    return decodeText(readFileSync(path))
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException
    throw invalidOption(`Cannot read the ${flag} file ${path}: ${UNREADABLE[code] ?? message}. Check the path.`)
  }
}

/** Blanks the Markdown fence that text pasted from a page keeps. Line numbers do not change. */
function withoutFence(text: string): string {
  return text.replace(/^(\s*)```\w*[ \t]*(\n.*\n)[ \t]*```\s*$/s, '$1$2')
}

function parseJson(text: string, path: string): OptionEntry[] {
  let options: unknown
  try {
    options = parse(text, null, {
      parseNumber: (digits) => (isInteger(digits) && !Number.isSafeInteger(+digits) ? BigInt(digits) : Number(digits)),
      onDuplicateKey: ({ newValue }) => newValue,
    })
  } catch (error) {
    // The parser's own message quotes the text, which may be a secret.
    const position = Number(/position (\d+)/.exec((error as Error).message)?.[1] ?? text.length)
    const line = text.slice(0, position).split('\n').length
    throw invalidOption(
      `${path} is not valid JSON at line ${line}. Look there for a stray comma, a comment or a missing quote.`,
    )
  }
  if (Array.isArray(options)) throw invalidOption(`${path} must hold one JSON object of options, not a list.`)
  return Object.entries(options as object)
}

function readProperties(text: string, path: string, warn: Warn): OptionEntry[] {
  let entries: [string, string][]
  try {
    entries = Object.entries(parseProperties(text))
  } catch (error) {
    throw invalidOption(`Cannot read ${path}. ${(error as Error).message}`)
  }
  // Java keeps the quotes, and a password may really have them, so they stay.
  const quoted = entries.filter(([, value]) => /^(["']).*\1$/.test(value)).map(([name]) => name)
  if (quoted.length > 0) {
    warn(
      `${path} has quotes around ${quoted.join(', ')}. In a properties file they are part of the value: remove them.`,
    )
  }
  return entries
}

/** A JSON object or Java properties, told apart by content. */
export function readOptionFile(path: string, flag: string, warn: Warn): OptionEntry[] {
  const text = withoutFence(readText(path, flag))
  // Read as properties, each line of a key would come back in a warning about an unknown option.
  if (/^\s*(-----BEGIN |Bag Attributes)/.test(text) || text.includes('\0')) {
    throw invalidOption(
      `The ${flag} file ${path} holds a key, a certificate or binary data. Give a JSON or properties file; ` +
        'it can name a store in ssl.truststore.location or ssl.keystore.location.',
    )
  }
  const entries = LOOKS_LIKE_JSON.test(text) ? parseJson(text, path) : readProperties(text, path, warn)
  if (entries.length === 0) warn(`The ${flag} file ${path} has no settings.`)
  return entries
}

/** Reads a Java `client.properties` as Spark options, less the `forbidden` settings. */
const clientProperties =
  (kind: string, forbidden: readonly string[]) =>
  (path: string, flag: string, warn: Warn): OptionEntry[] => {
    const settings = readOptionFile(path, flag, warn).map(
      ([name, value]) => [name.replace(/^kafka\./i, ''), value] as const,
    )
    const isForbidden = ([name]: OptionEntry) => forbidden.includes(name.toLowerCase())
    const dropped = settings.filter(isForbidden).map(([name]) => name)
    if (dropped.length > 0)
      warn(`${path} has ${kind} settings that do not apply here: ${dropped.join(', ')}. They are ignored.`)
    return settings.filter((setting) => !isForbidden(setting)).map(([name, value]) => [`kafka.${name}`, value])
  }

export const readClientProperties = clientProperties('consumer', FORBIDDEN_CONSUMER_SETTINGS)

/** One file often serves both a consumer and a producer. */
export const readProducerProperties = clientProperties('client', [
  ...FORBIDDEN_CONSUMER_SETTINGS,
  'group.id',
  'key.serializer',
  'value.serializer',
])

/** The values of a repeated `KEY=VALUE` flag. */
export function parseAssignments(assignments: readonly string[] = [], flag: string): OptionEntry[] {
  return assignments.map((assignment, index) => {
    const at = assignment.indexOf('=')
    if (at > 0) return [assignment.slice(0, at), assignment.slice(at + 1)]
    throw invalidOption(`${flag} takes KEY=VALUE, and number ${index + 1} of those given has no KEY=.`)
  })
}

/** Later entries beat earlier ones, in any letter case. */
export function mergeEntries(entries: readonly OptionEntry[]): Record<string, unknown> {
  return Object.fromEntries(new Map(entries.map((entry) => [entry[0].trim().toLowerCase(), entry])).values())
}
