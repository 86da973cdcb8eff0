import { spawn } from 'node:child_process'
import { fileURLToPath } from 'node:url'

export const CLI_PATH = fileURLToPath(new URL('../../dist/src/cli/main.js', import.meta.url))

/**
 * Starts the built command. `result` settles with `{code, signal, stdout, stderr}` once it has ended.
 * `env` is laid over this process's environment, and `input` is all of its standard input.
 */
export function spawnCli(args, { env, input, cwd } = {}) {
  const child = spawn(process.execPath, [CLI_PATH, ...args], { cwd, env: { ...process.env, ...env } })
  const output = { stdout: '', stderr: '' }
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text
    })
  }
  // The command may end without reading its input.
  child.stdin.on('error', () => {}).end(input)
  const result = new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (code, signal) => resolve({ code, signal, ...output }))
  })
  return { child, result }
}

/** Runs the built command to its end. */
export function runCli(args, options) {
  return spawnCli(args, options).result
}
