import { Command } from 'commander'
import { invalidOption } from '../../contract/errors.js'
import { Options } from '../../contract/options.js'
import type { SinkOptions } from '../../driver/dataset.js'
import { formatExecutors, formatJson } from '../format.js'
import { mergeEntries, type OptionEntry, parseAssignments, readOptionFile } from '../option-files.js'
import { addReportFlag, addRunFlags, openSource, type Run, type RunFlags, withDriver } from '../run.js'
import { addSourceFlags, repeatable, type SourceFlags } from '../source-flags.js'
import { summariseWrite } from '../write-summary.js'

interface SinkFlags {
  to?: string
  format: keyof SinkOptions
  mode?: string
  sinkOption?: string[]
  sinkOptions?: string
}

const EXAMPLES = `
Examples:
  millrace backfill -b localhost:9092 -t orders --to out/orders
  millrace backfill -F client.properties -t orders --from 2h --to out/recent

After a crash or Ctrl-C, the same command finishes the job.
After success, it reads nothing.`

function sinkOptions({ status }: Run, flags: SinkFlags): Record<string, unknown> {
  const named: OptionEntry[] = [
    ['path', flags.to],
    ['mode', flags.mode],
  ]
  const options = mergeEntries([
    ...(flags.sinkOptions === undefined ? [] : readOptionFile(flags.sinkOptions, '--sink-options', status.warn)),
    ...parseAssignments(flags.sinkOption, '-s'),
    ...named.filter(([, value]) => value !== undefined),
  ])
  if (!new Options(options).text('path')?.trim()) throw invalidOption('No output folder is given. Add --to PATH.')
  return options
}

export function backfillCommand(): Command {
  const command = new Command('backfill')
    .description('Write records to Parquet or JSON Lines files; the same command resumes an interrupted run')
    .optionsGroup('Output:')
    .option('--to <path>', 'the output folder')
    .option('--format <format>', 'parquet or jsonl', 'parquet')
    .option('--mode <mode>', "if the folder has another job's output: error (default), append, overwrite or ignore")
    .option('-s, --sink-option <key=value>', 'any sink option, such as compression=zstd; repeatable', repeatable)
    .option('--sink-options <file>', 'sink options, as JSON or Java properties')
  addRunFlags(addSourceFlags(command), 'print the run report as JSON')
  addReportFlag(command)
  const interrupted = 'Interrupted. Finished files are kept: run the same command again to resume.'
  return command.addHelpText('after', EXAMPLES).action((flags: SourceFlags & RunFlags & SinkFlags) =>
    withDriver(flags, { interrupted }, async (run) => {
      const report = await openSource(run, flags).write(flags.format, sinkOptions(run, flags), run.action)
      if (flags.json) await run.print(formatJson(report))
      run.status.say(summariseWrite(report))
      run.status.detail(formatExecutors(report))
    }),
  )
}
