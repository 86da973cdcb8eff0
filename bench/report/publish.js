import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { drawScanChart } from './chart.js'
import { formatFigures, formatTargets } from './tables.js'

function replaceMarked(page, name, content) {
  const marked = new RegExp(`(<!-- ${name} -->\n).*?(<!-- /${name} -->)`, 's')
  if (!marked.test(page)) throw new Error(`performance.md has lost its "${name}" markers`)
  return page.replace(marked, (_, start, end) => `${start}\n${content}\n\n${end}`)
}

/** Rewrites the tables and the chart in the `docs` folder. */
export function publish(comparisons, docs) {
  if (comparisons.length === 0)
    throw new Error('There are no results to publish. Run the benchmark at full size first.')
  const file = join(docs, 'performance.md')
  const page = replaceMarked(readFileSync(file, 'utf8'), 'targets', formatTargets(comparisons))
  writeFileSync(file, replaceMarked(page, 'figures', formatFigures(comparisons)))
  const scans = comparisons.filter(({ scenario }) => scenario === 'scan')
  if (scans.length === 0) return
  mkdirSync(join(docs, 'images'), { recursive: true })
  writeFileSync(join(docs, 'images', 'scan.svg'), drawScanChart(scans))
}
