import { fstatSync } from 'node:fs'
import type { Progress } from '../driver/report.js'
import { renderProgress } from './progress-bar.js'
import { printable } from './terminal.js'

const CLEAR_LINE = '\r\x1b[K'

/** All that a command says on standard error. `--quiet` leaves only warnings and errors. */
export class Status {
  readonly #showsBar: boolean
  #barIsUp = false

  constructor(private readonly flags: { quiet?: boolean; verbose?: boolean; dataOnStdout?: boolean }) {
    // What goes into a pipe often ends on the same terminal, as with `| head` or `| jq`.
    const sharesTerminal = flags.dataOnStdout && !fstatSync(1).isFile()
    this.#showsBar = Boolean(process.stderr.isTTY) && process.env.TERM !== 'dumb' && !flags.quiet && !sharesTerminal
  }

  readonly progress = (progress: Progress): void => {
    if (!this.#showsBar) return
    process.stderr.write(CLEAR_LINE + renderProgress(progress, process.stderr.columns || 80))
    this.#barIsUp = true
  }

  readonly warn = (message: string): void => this.#line(`warning: ${message}`)

  say(message: string): void {
    if (!this.flags.quiet && message) this.#line(message)
  }

  detail(message: string): void {
    if (this.flags.verbose) this.say(message)
  }

  clear(): void {
    if (this.#barIsUp) process.stderr.write(CLEAR_LINE)
    this.#barIsUp = false
  }

  #line(text: string): void {
    this.clear()
    process.stderr.write(`${printable(text.trimEnd())}\n`)
  }
}
