// The report in Markdown, for the terminal and the docs alike.
import { SCENARIOS } from '../scenarios/index.js'
import { judgeTargets, MIB } from '../targets.js'

const TARGET_COLUMNS = {
  Target: (row) => row.name,
  Workload: (row) => row.workload,
  Goal: (row) => (row.atLeast ? `at least ${row.atLeast}` : `at most ${row.atMost}`) + row.unit,
  Measured: (row) => (row.value === undefined ? '' : row.value.toFixed(row.value < 100 ? 2 : 0) + row.unit),
  Against: (row) => row.against ?? '',
  Result: (row) => (row.verdict === 'missed' ? '**missed**' : row.verdict),
  'Peers not measured': (row) => row.without?.join(', ') ?? '',
}

const FIGURE_COLUMNS = {
  Workload: (row) => row.workload,
  Reader: (row) => row.reader,
  Runs: (row) => String(row.runs),
  'Median s': (row) => row.seconds.toFixed(2),
  'Range s': (row) => (row.runs > 1 ? `${row.minSeconds.toFixed(2)}-${row.maxSeconds.toFixed(2)}` : ''),
  'CPU s': (row) => row.cpuSeconds.toFixed(2),
  'Peak RSS MiB': (row) => (row.peakRssBytes / MIB).toFixed(0),
  'Files MiB': (row) => (row.fileBytes ? (row.fileBytes / MIB).toFixed(1) : ''),
  'Driver CPU ms/task': (row) => row.queue?.driverMsPerTask.toFixed(3) ?? '',
  'Redis CPU ms/task': (row) => row.queue?.redisMsPerTask.toFixed(3) ?? '',
  'Redis bytes/task': (row) => row.queue?.redisBytesPerTask.toFixed(0) ?? '',
  'Redis peak MiB': (row) => (row.queue ? (row.queue.redisPeakBytes / MIB).toFixed(1) : ''),
}

function table(formats, rows) {
  const columns = Object.entries(formats).flatMap(([title, format]) => {
    const cells = rows.map(format)
    if (!cells.some(Boolean)) return []
    const width = Math.max(title.length, ...cells.map((cell) => cell.length))
    return [[title, '-'.repeat(width), ...cells].map((cell) => cell.padEnd(width))]
  })
  return (columns[0] ?? []).map((_, row) => `| ${columns.map((column) => column[row]).join(' | ')} |`).join('\n')
}

function absences(comparisons) {
  const workloadsOf = new Map()
  for (const { workload, absent } of comparisons) {
    for (const { reader, kind, reason } of absent) {
      const text = `${reader} ${kind} (${reason})`
      workloadsOf.set(text, [...(workloadsOf.get(text) ?? []), workload])
    }
  }
  return [...workloadsOf].map(([text, workloads]) => `- ${text}: ${workloads.join(', ')}`).join('\n')
}

export function formatFigures(comparisons) {
  const sections = Object.entries(SCENARIOS).flatMap(([name, { title }]) => {
    const own = comparisons.filter(({ scenario }) => scenario === name)
    const rows = own.flatMap(({ workload, results }) => results.map((result) => ({ workload, ...result })))
    return own.length === 0 ? [] : [`### ${title}`, table(FIGURE_COLUMNS, rows), absences(own)]
  })
  return sections.filter(Boolean).join('\n\n')
}

export function formatTargets(comparisons) {
  return [...new Set(comparisons.map(({ setup }) => setup)), table(TARGET_COLUMNS, judgeTargets(comparisons))].join(
    '\n\n',
  )
}
