// npm run bench: times each reader as a whole process against a real broker.
import { join } from 'node:path'
import { buildWithoutTypes, ensureCompiled, ensurePackages } from '../scripts/lib/install.js'
import { fail, ROOT } from '../scripts/lib/run.js'
import { ensureSystemPackages } from '../scripts/lib/system-packages.js'
import { compareReaders } from './measure.js'
import { parseOptions, USAGE } from './options.js'
import { buildPrograms } from './programs.js'
import { describeMachine, formatReport } from './report.js'
import { SCENARIOS } from './scenarios.js'
import { WORKLOADS } from './workloads.js'

function prepare() {
  ensureSystemPackages()
  buildPrograms()
  ensurePackages()
  ensurePackages(join(ROOT, 'bench'))
  ensureCompiled('zstd-napi')
  buildWithoutTypes()
}

async function measureWorkload(broker, workload, { scale, scenarios, readers, runs, executors }) {
  const definition = WORKLOADS[workload]
  const { partitions } = definition
  const records = Math.max(partitions, Math.round(definition.records * scale))
  const { topic, totals } = await broker.ensureTopic(workload, { ...definition, records })
  const job = { brokers: broker.address, topic, partitions, executors }
  return scenarios.flatMap((scenario) => {
    const chosen = Object.entries(SCENARIOS[scenario]).filter(([name]) => readers.includes(name))
    if (chosen.length === 0) return []
    return compareReaders(chosen, { job, totals, runs }).map((result) => ({ scenario, workload, ...totals, ...result }))
  })
}

async function benchmark(options) {
  prepare()
  // It imports a package that a fresh clone has only now.
  const { startBroker } = await import('./broker.js')
  const broker = await startBroker()
  const results = []
  try {
    for (const workload of options.workloads) results.push(...(await measureWorkload(broker, workload, options)))
  } finally {
    await broker.stop()
  }
  const report = { machine: describeMachine(), runs: options.runs, executors: options.executors, results }
  return options.json ? JSON.stringify(report, null, 2) : formatReport(report)
}

try {
  const options = parseOptions(process.argv.slice(2))
  console.log(options.help ? USAGE : await benchmark(options))
} catch (error) {
  fail(`${error.message}\nFor the options, run: npm run bench -- --help`)
}
