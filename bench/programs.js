// The programs in bench/go, bench/java and bench/readers.
import { execFile, spawn } from 'node:child_process'
import { delimiter, join, sep } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { promisify } from 'node:util'
import { fail, mustRun, ROOT } from '../scripts/lib/run.js'
import { hasCommand } from '../scripts/lib/system-packages.js'
import { kafkaClassPath } from '../test/setup/jars.js'
import { CACHE } from '../test/setup/paths.js'

export const BENCH_CACHE = join(CACHE, 'bench')
// Node parses extra certificates at every start, whether or not it needs them. That is the machine's cost, not a reader's.
const READER_ENV = { ...process.env, NODE_EXTRA_CA_CERTS: undefined }
const PROGRAMS = join(BENCH_CACHE, 'bin')
const JAVA_FLAGS = ['-XX:+UseParallelGC', '-Xms1g', '-Dorg.slf4j.simpleLogger.defaultLogLevel=error']

const interruption = new AbortController()
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => interruption.abort(new Error('Interrupted')))

/** Aborts on Ctrl-C or SIGTERM, so that the broker still shuts down cleanly. */
export const interrupted = interruption.signal

export function buildPrograms() {
  if (!hasCommand('go')) fail('The benchmark writes its data with Go. Install the version named in bench/go/go.mod.')
  mustRun('go', ['build', '-buildvcs=false', '-o', PROGRAMS + sep, './...'], { cwd: join(ROOT, 'bench', 'go') })
  const sources = ['Produce.java', 'Scan.java'].map((name) => join(ROOT, 'bench', 'java', name))
  mustRun('javac', ['-proc:none', '-cp', kafkaClassPath(), '-d', PROGRAMS, ...sources])
}

export const goProgram = (name) => join(PROGRAMS, name)
export const javaProgram = (name) => ['java', ...JAVA_FLAGS, '-cp', PROGRAMS + delimiter + kafkaClassPath(), name]
export const nodeProgram = (file) => [process.execPath, join(ROOT, 'bench', 'readers', file)]

/** Gives a command's output. `input` is another command, whose output is piped into it. */
export async function runCommand([command, ...args], { input } = {}) {
  const running = promisify(execFile)(command, args, { env: READER_ENV, signal: interrupted, maxBuffer: 2 ** 26 })
  const feeding =
    input &&
    pipeline(spawn(input[0], input.slice(1), { stdio: ['ignore', 'pipe', 'inherit'] }).stdout, running.child.stdin)
  try {
    const [{ stdout }] = await Promise.all([running, feeding])
    return stdout.trim()
  } catch (error) {
    interrupted.throwIfAborted()
    throw new Error(error.stderr?.trim() || error.message)
  }
}
