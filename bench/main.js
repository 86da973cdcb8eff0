// npm run bench: times each reader as a whole process against a real broker.
import { join } from 'node:path'
import { buildWithoutTypes, ensureCompiled, ensurePackages } from '../scripts/lib/install.js'
import { fail, ROOT } from '../scripts/lib/run.js'
import { ensureSystemPackages } from '../scripts/lib/system-packages.js'
import { parseOptions, USAGE } from './options.js'
import { buildPrograms } from './programs.js'
import { publish } from './report/publish.js'
import { formatFigures, formatTargets } from './report/tables.js'
import { keptComparisons } from './results.js'
import { judgeTargets } from './targets.js'

function prepare() {
  ensureSystemPackages()
  buildPrograms()
  ensurePackages()
  ensurePackages(join(ROOT, 'bench'))
  ensureCompiled('zstd-napi')
  buildWithoutTypes()
}

function printReport(comparisons, { json }) {
  if (json) console.log(JSON.stringify({ comparisons, targets: judgeTargets(comparisons) }, null, 2))
  else console.log(`${formatFigures(comparisons)}\n\n### Targets\n\n${formatTargets(comparisons)}`)
}

async function main(options) {
  if (options.help) return console.log(USAGE)
  if (options.publish) return publish(keptComparisons(), join(ROOT, 'docs'))
  prepare()
  // It imports a package that a fresh clone has only now.
  const { measure, serve } = await import('./run.js')
  if (options.serve) return serve(options)
  const comparisons = await measure(options)
  printReport(comparisons, options)
  if (comparisons.some(({ absent }) => absent.some(({ kind }) => kind === 'failed'))) process.exitCode = 1
}

try {
  await main(parseOptions(process.argv.slice(2)))
} catch (error) {
  fail(`${error.message}\nFor the options, run: npm run bench -- --help`)
}
