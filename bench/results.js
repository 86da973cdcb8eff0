// The latest full-size comparison of each scenario and workload.
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { BENCH_CACHE } from './programs.js'
import { SCENARIOS } from './scenarios/index.js'

const FILE = join(BENCH_CACHE, 'results.json')
const VERSION = 1

function readKept() {
  const stored = existsSync(FILE) ? JSON.parse(readFileSync(FILE, 'utf8')) : {}
  return stored.version === VERSION ? stored.comparisons : {}
}

export function keptComparisons() {
  const kept = readKept()
  return Object.entries(SCENARIOS).flatMap(([name, { workloads }]) =>
    workloads.flatMap((workload) => kept[`${name}/${workload}`] ?? []),
  )
}

export function keepComparison(comparison) {
  const comparisons = readKept()
  const key = `${comparison.scenario}/${comparison.workload}`
  const skipped = comparison.absent.filter(({ kind }) => kind === 'skipped').map(({ reader }) => reader)
  // A look at a few readers must not cost the figures of the rest.
  if (comparisons[key]?.results.some(({ reader }) => skipped.includes(reader))) {
    return console.error(`The earlier results of ${key} stay, because they have readers that this run left out`)
  }
  writeFileSync(FILE, JSON.stringify({ version: VERSION, comparisons: { ...comparisons, [key]: comparison } }, null, 2))
}
