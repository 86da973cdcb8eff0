import { availableParallelism, cpus, totalmem } from 'node:os'

const MIB = 1024 * 1024

const COLUMNS = {
  Scenario: (result) => result.scenario,
  Workload: (result) => result.workload,
  Records: (result) => result.rows.toLocaleString('en'),
  Reader: (result) => result.reader,
  'Median s': (result) => result.seconds.toFixed(2),
  'Range s': (result) => `${result.minSeconds.toFixed(2)}-${result.maxSeconds.toFixed(2)}`,
  'CPU s': (result) => result.cpuSeconds.toFixed(2),
  'Peak RSS MiB': (result) => (result.peakRssBytes / MIB).toFixed(0),
  'Time ratio': (result) => result.ratio.toFixed(2),
}

export function describeMachine() {
  const memory = `${Math.round(totalmem() / MIB / 1024)} GiB`
  return `${availableParallelism()} cores (${cpus()[0]?.model}), ${memory}, Node ${process.versions.node}`
}

/** A Markdown table, ready for the docs. */
export function formatReport({ machine, runs, executors, results }) {
  const columns = Object.entries(COLUMNS).map(([title, format]) => {
    const cells = results.map(format)
    const width = Math.max(title.length, ...cells.map((cell) => cell.length))
    return [title, '-'.repeat(width), ...cells].map((cell) => cell.padEnd(width))
  })
  const lines = columns[0].map((_, row) => `| ${columns.map((column) => column[row]).join(' | ')} |`)
  return [`${machine}. Executors: ${executors}. Runs: ${runs}.`, '', ...lines].join('\n')
}
