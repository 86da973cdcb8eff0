import type { ChildProcess } from 'node:child_process'
import { ExecutorError } from '../../contract/errors.js'
import { kdcUnreachable } from './failures.js'
import { launch } from './launch.js'
import type { Call, Message, Reply } from './messages.js'

/** The library would wait half a minute for a silent KDC, and cannot be interrupted. */
const CALL_TIMEOUT_MS = 8000

/**
 * A child process that makes one identity's Kerberos calls. The library reads its settings from the environment of the
 * whole process, and aborts that process if a thread ends during a call. The child ends itself when its channel closes,
 * which happens however the executor ends.
 */
export class KerberosProcess {
  readonly #child: ChildProcess
  readonly #logins = new Set<number>()
  readonly #waiting = new Map<number, (result: Reply | Error) => void>()
  #lastLogin = 0
  #isRetired = false
  #ending: Error | undefined

  constructor(environment: Readonly<Record<string, string>>) {
    this.#child = launch(environment)
    this.#child.on('message', (reply: Reply) => this.#waiting.get(reply.login)?.(reply))
    this.#child.on('error', (error) => this.#end(processEnded(error.message)))
    this.#child.on('disconnect', () => this.#end(processEnded('it crashed or was killed')))
    this.#child.unref()
    this.#child.channel?.unref()
  }

  get takesLogins(): boolean {
    return !this.#isRetired && !this.#ending
  }

  /** Gives the login's number, counting from 1. */
  open(): number {
    this.#logins.add(++this.#lastLogin)
    return this.#lastLogin
  }

  call(call: Call, signal: AbortSignal): Promise<Reply> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted()
      if (this.#ending) throw this.#ending
      const timer = setTimeout(() => this.#end(timedOut(call)), CALL_TIMEOUT_MS)
      const leave = () => {
        clearTimeout(timer)
        signal.removeEventListener('abort', cancel)
        this.#waiting.delete(call.login)
      }
      const cancel = () => {
        leave()
        // The call may be stuck, and later logins must not queue behind it.
        this.retire()
        reject(signal.reason)
      }
      signal.addEventListener('abort', cancel)
      this.#waiting.set(call.login, (result) => {
        leave()
        if (result instanceof Error) reject(result)
        else resolve(result)
      })
      this.#send(call)
    })
  }

  close(login: number): void {
    if (this.#logins.delete(login)) this.#send({ type: 'close', login })
    if (this.#isRetired) this.retire()
  }

  /** Ends the process, and with it any tickets in its memory, once the logins under way are over. */
  retire(): void {
    this.#isRetired = true
    if (this.#logins.size === 0) this.#end(processEnded('it was replaced'))
  }

  #send(message: Message): void {
    if (this.#child.connected) this.#child.send(message)
  }

  #end(error: Error): void {
    if (this.#ending) return
    this.#ending = error
    if (this.#child.connected) this.#child.disconnect()
    for (const settle of this.#waiting.values()) settle(error)
  }
}

function timedOut({ type }: Call): Error {
  const silence = `no answer within ${CALL_TIMEOUT_MS / 1000} s`
  return type === 'initiate' ? kdcUnreachable(silence) : processEnded(silence)
}

function processEnded(reason: string): ExecutorError {
  return new ExecutorError(
    'KERBEROS_PROCESS_ENDED',
    `The process that makes Kerberos calls ended (${reason}). If this repeats, check the limits on processes and ` +
      'memory, and run: npm rebuild kerberos',
    { retriable: true },
  )
}
