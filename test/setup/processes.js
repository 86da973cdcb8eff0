// Starting and stopping servers that listen on loopback.
import { spawn } from 'node:child_process'
import { randomInt } from 'node:crypto'
import { closeSync, openSync, readFileSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'

export const HOST = '127.0.0.1'
const START_TIMEOUT_MS = 110_000
const POLL_MS = 50

const handedOut = new Set()
// Each child, and the signal that ends it.
const owned = new Map()

function killOwned() {
  for (const [child, signal] of owned) child.kill(signal)
}
process.once('exit', killOwned)

function canListen(port) {
  return new Promise((resolve) => {
    const server = createServer().once('error', () => resolve(false))
    server.listen(port, HOST, () => server.close(() => resolve(true)))
  })
}

/** Below the ephemeral range, so that no outgoing connection takes the port while its server starts or restarts. */
export async function freePort() {
  for (;;) {
    const port = randomInt(10_000, 32_000)
    if (handedOut.has(port)) continue
    handedOut.add(port)
    if (await canListen(port)) return port
  }
}

export function isListening(port) {
  return new Promise((resolve) => {
    const socket = connect(port, HOST).once('error', () => resolve(false))
    socket.once('connect', () => {
      socket.destroy()
      resolve(true)
    })
  })
}

/**
 * Starts a server and waits until `isReady()`. Gives `{ pid, stopSignal, stop(signal) }`.
 * Unless it is `detached`, the server ends with this process. Other options go to `spawn`.
 */
export async function startServer(command, args, { logFile, isReady, stopSignal = 'SIGKILL', ...options }) {
  const log = openSync(logFile, 'a')
  const child = spawn(command, args, { stdio: ['ignore', log, log], ...options })
  closeSync(log)
  let ending
  const ended = new Promise((resolve) => {
    child.once('error', (error) => resolve(error.message))
    child.once('exit', (code, signal) => resolve(`exit ${code ?? signal}`))
  }).then((reason) => {
    ending = reason
    owned.delete(child)
  })
  const stop = (signal = stopSignal) => {
    child.ref()
    child.kill(signal)
    return ended
  }
  owned.set(child, stopSignal)
  const deadline = Date.now() + START_TIMEOUT_MS
  while (!(await isReady())) {
    if (ending || Date.now() > deadline) {
      const reason = ending ?? 'timed out'
      await stop()
      throw new Error(`${command} did not start (${reason}):\n${readFileSync(logFile, 'utf8').slice(-3000)}`)
    }
    await sleep(POLL_MS)
  }
  if (options.detached) owned.delete(child)
  child.unref()
  return { pid: child.pid, stopSignal, stop }
}
