// Millrace as a reader, with its default settings.
import { join } from 'node:path'
import { ROOT } from '../scripts/lib/run.js'
import { javaLoginSettings } from './peers/java-settings.js'
import { nodeProgram } from './programs.js'

const COMMAND = [process.execPath, join(ROOT, 'dist', 'src', 'cli', 'main.js')]

/** Runs a program in readers/ that uses the library. `extras` are passed on to it. */
export const libraryReader = (file, extras) => ({
  command(job) {
    const settings = Object.entries({ 'bootstrap.servers': job.brokers, ...javaLoginSettings(job) })
    const kafka = Object.fromEntries(settings.map(([key, value]) => [`kafka.${key}`, value]))
    const options = { ...kafka, subscribe: job.topic, startingOffsets: 'earliest' }
    return [
      ...nodeProgram(file),
      JSON.stringify({ executors: job.executors, scratch: job.scratch, options, ...extras }),
    ]
  },
})

export function millraceCommand(name, { brokers, topic, executors, cluster }, ...flags) {
  const runner = cluster ? ['--cluster', cluster] : ['--executors', executors]
  return [...COMMAND, name, '-b', brokers, '-t', topic, ...runner, '--quiet', ...flags]
}

export function sqlCommand({ brokers, executors }, query) {
  return [...COMMAND, 'sql', query, '-b', brokers, '--executors', executors, '--json', '--quiet']
}

/** A backfill from another source than Kafka. */
export function sourceBackfillCommand({ executors, scratch }, source, options) {
  const given = Object.entries(options).flatMap(([name, value]) => ['-o', `${name}=${value}`])
  const output = ['--to', join(scratch, 'out'), '--json', '--quiet']
  return [...COMMAND, 'backfill', '--source', source, ...given, '--executors', executors, ...output]
}

export const backfillCommand = (job, ...flags) =>
  millraceCommand('backfill', job, '--to', join(job.scratch, 'out'), '--json', ...flags)
