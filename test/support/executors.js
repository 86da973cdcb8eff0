import { spawnCli } from './cli.js'

const running = new Set()
process.once('exit', () => {
  for (const child of running) child.kill('SIGKILL')
})

/**
 * Starts `millrace executor --cluster url ...flags` from dist, and does not wait for it to join, as tasks wait in the
 * queue. `options` is `{ env, cwd }`, where `env` is laid over this process's. End it with `kill()` or `stop()`.
 */
export function startExecutor(url, flags = [], options = {}) {
  const { child, result } = spawnCli(['executor', '--cluster', url, ...flags], options)
  running.add(child)
  child.once('exit', () => running.delete(child))
  let output = ''
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text) => {
      output += text
    })
  }
  const end = (signal) => {
    child.kill(signal)
    // A paused process acts on no signal but SIGKILL.
    child.kill('SIGCONT')
    return result
  }
  return {
    pid: child.pid,
    /** Settles with `{ code, signal, stdout, stderr }` once it has ended. */
    result,
    /** All that it has printed so far, on either stream. Suits `expect.poll`. */
    output: () => output,
    /** Asks it to drain, and gives `result`. */
    stop: () => end('SIGTERM'),
    /** Ends it as a crash would, and gives `result`. */
    kill: () => end('SIGKILL'),
    /** Freezes it with its connections open, as a long stall of its machine would. */
    pause: () => child.kill('SIGSTOP'),
    resume: () => child.kill('SIGCONT'),
  }
}
