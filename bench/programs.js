// The Go programs in bench/go.
import { execFileSync } from 'node:child_process'
import { join, sep } from 'node:path'
import { fail, mustRun, ROOT } from '../scripts/lib/run.js'
import { hasCommand } from '../scripts/lib/system-packages.js'
import { CACHE } from '../test/setup/paths.js'

export const BENCH_CACHE = join(CACHE, 'bench')
const PROGRAMS = join(BENCH_CACHE, 'bin')

export function buildPrograms() {
  if (!hasCommand('go')) fail('The benchmark writes its data with Go. Install the version named in bench/go/go.mod.')
  mustRun('go', ['build', '-buildvcs=false', '-o', PROGRAMS + sep, './...'], { cwd: join(ROOT, 'bench', 'go') })
}

/** Runs a program, and merges the last `lines` lines of its output, each a JSON object. */
export function runProgram(name, args, { lines = 1 } = {}) {
  const stdio = ['ignore', 'pipe', 'inherit']
  const output = execFileSync(join(PROGRAMS, name), args, { encoding: 'utf8', stdio })
  const objects = output.trim().split('\n').slice(-lines)
  return Object.assign({}, ...objects.map((line) => JSON.parse(line)))
}
