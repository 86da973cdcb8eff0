import { parseArgs } from 'node:util'
import { SCENARIOS } from './scenarios.js'
import { WORKLOADS } from './workloads.js'

const READERS = [...new Set(Object.values(SCENARIOS).flatMap(Object.keys))]
const text = (value) => ({ type: 'string', default: String(value) })

const FLAGS = {
  workloads: text('json-lz4,json-zstd'),
  scenarios: text('all'),
  readers: text('all'),
  scale: text(1),
  runs: text(3),
  executors: text(2),
  json: { type: 'boolean', default: false },
  help: { type: 'boolean', default: false },
}

export const USAGE = `Usage: npm run bench -- [options]

  --workloads LIST  all, or some of ${Object.keys(WORKLOADS).join(', ')} (default: ${FLAGS.workloads.default})
  --scenarios LIST  all (default), or some of ${Object.keys(SCENARIOS).join(', ')}
  --readers LIST    all (default), or some of ${READERS.join(', ')}
  --scale FACTOR    multiplies the number of records (default: ${FLAGS.scale.default})
  --runs N          timed runs of each reader (default: ${FLAGS.runs.default})
  --executors N     Millrace's threads (default: ${FLAGS.executors.default})
  --json            prints the results as JSON`

export function parseOptions(args) {
  const { values } = parseArgs({ args, options: FLAGS })
  const choose = (flag, known) => {
    const chosen = values[flag] === 'all' ? known : values[flag].split(',')
    const unknown = chosen.find((name) => !known.includes(name))
    if (unknown !== undefined) throw new Error(`--${flag} has no "${unknown}"`)
    return chosen
  }
  const positive = (flag, isValid, kind) => {
    const value = Number(values[flag])
    if (!isValid(value) || value <= 0) throw new Error(`--${flag} must be ${kind} above 0, not "${values[flag]}"`)
    return value
  }
  return {
    ...values,
    workloads: choose('workloads', Object.keys(WORKLOADS)),
    scenarios: choose('scenarios', Object.keys(SCENARIOS)),
    readers: choose('readers', READERS),
    scale: positive('scale', Number.isFinite, 'a number'),
    runs: positive('runs', Number.isInteger, 'a whole number'),
    executors: positive('executors', Number.isInteger, 'a whole number'),
  }
}
