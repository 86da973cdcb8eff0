import { createRequire } from 'node:module'
import { inspect } from 'node:util'
import { Command, CommanderError } from 'commander'
import { AbortError, MillraceError, OptionError } from '../contract/errors.js'
import { backfillCommand } from './commands/backfill.js'
import { benchCommand } from './commands/bench.js'
import { countCommand } from './commands/count.js'
import { demoCommand } from './commands/demo.js'
import { doctorCommand } from './commands/doctor.js'
import { executorCommand } from './commands/executor.js'
import { planCommand } from './commands/plan.js'
import { readCommand } from './commands/read.js'
import { sqlCommand } from './commands/sql.js'
import { streamCommand } from './commands/stream.js'
import { printable } from './terminal.js'

const EXIT = { ok: 0, failed: 1, usage: 2, interrupted: 130 }

const FOOTER = `
Examples:
  millrace demo
  millrace read -b localhost:9092 -t orders --limit 5
  millrace backfill -b localhost:9092 -t orders --to out/orders

Data goes to standard output; progress and warnings go to standard error.
Exit codes: 0 done, 1 the job failed, 2 bad usage or options, 130 interrupted.`

/** Commander quotes an unknown flag whole, and a value joined to it may be a secret. */
function usageMessage(text: string): string {
  return text
    .replace(/^error: /, '')
    .replace(/^(unknown option '(?:--[^=\s']*[=\s]|-[^-])).+'/s, "$1…'")
    .replace(
      /^too many arguments.*/,
      'a value has no flag before it. Name topics with -t, and quote values with spaces.',
    )
}

export function createProgram(): Command {
  const { version } = createRequire(import.meta.url)('millrace/package.json') as { version: string }
  const program = new Command('millrace')
    .description('Read Kafka in parallel the way Spark does, with no JVM.')
    .version(version)
    .addHelpText('after', FOOTER)
    .exitOverride()
    .configureOutput({ outputError: (text, write) => write(`millrace: ${printable(usageMessage(text))}`) })
    .showHelpAfterError('Run "millrace --help" for the commands.')
  const commands = [
    demoCommand(),
    planCommand(),
    countCommand(),
    readCommand(),
    backfillCommand(),
    streamCommand(),
    sqlCommand(),
    doctorCommand(),
    benchCommand(),
    executorCommand(),
  ]
  for (const command of commands) {
    const pointer = `Run "millrace ${command.name()} --help" for its flags.`
    program.addCommand(command.copyInheritedSettings(program).showHelpAfterError(pointer))
  }
  return program
}

function explain(error: unknown, verbose: boolean): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : EXIT.usage
  const message = error instanceof Error ? error.message : String(error)
  const isOurs = error instanceof MillraceError
  process.stderr.write(`millrace: ${printable(message)}${isOurs || verbose ? '' : ' (--verbose shows where)'}\n`)
  if (verbose) process.stderr.write(`${printable(inspect(error, { depth: 6 }))}\n`)
  if (error instanceof AbortError) return EXIT.interrupted
  return error instanceof OptionError ? EXIT.usage : EXIT.failed
}

/** Runs the command line and gives the exit code. */
export async function runCommand(args: readonly string[]): Promise<number> {
  // Writes report their own failures; without a listener a closed pipe would crash the process.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {})
  try {
    await createProgram().parseAsync(args, { from: 'user' })
    return EXIT.ok
  } catch (error) {
    return explain(error, args.includes('--verbose'))
  }
}
