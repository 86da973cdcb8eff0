import type { Frame } from './protocol.js'

const BEATS_PER_LEASE = 4

type Ends = Pick<Frame<unknown>, 'from' | 'attempt' | 'delivery'>

interface LineHooks<In, Out> {
  post(frame: Frame<Out>): void
  onMessage(message: In): void
  /** Called at most once, and nothing is heard after it. */
  onBroken(reason: string): void
}

/**
 * One side of one delivery. Messages are numbered and heartbeats repeat the last number, so each is heard once and in
 * order, or the line breaks: at a gap, or when the other side is silent for a lease.
 */
export class Line<In, Out> {
  readonly #timer: NodeJS.Timeout
  #sent = 0
  #heard = 0
  /** Silence is counted in our own beats, so that a pause of this process is not blamed on the other. */
  #silentBeats = 0
  #isOpen = true

  constructor(
    readonly ends: Ends,
    private readonly leaseMs: number,
    private readonly hooks: LineHooks<In, Out>,
  ) {
    this.#timer = setInterval(() => this.#beat(), leaseMs / BEATS_PER_LEASE)
  }

  send(message: Out): void {
    if (this.#isOpen) this.hooks.post({ ...this.ends, count: ++this.#sent, message })
  }

  receive({ count, message, hangUp }: Frame<In>): void {
    if (!this.#isOpen) return
    this.#silentBeats = 0
    if (hangUp !== undefined) {
      this.close()
      this.hooks.onBroken(hangUp)
    } else if (message && count === this.#heard + 1) {
      this.#heard = count
      this.hooks.onMessage(message)
    } else if (count > this.#heard) this.hangUp('messages were lost on their way through Redis')
  }

  /** Breaks the line, and tells the other side. */
  hangUp(reason: string): void {
    if (!this.#isOpen) return
    this.close()
    this.hooks.post({ ...this.ends, count: this.#sent, hangUp: reason })
    this.hooks.onBroken(reason)
  }

  close(): void {
    this.#isOpen = false
    clearInterval(this.#timer)
  }

  #beat(): void {
    if (++this.#silentBeats > BEATS_PER_LEASE) this.hangUp(`nothing was heard for the lease of ${this.leaseMs} ms`)
    else this.hooks.post({ ...this.ends, count: this.#sent })
  }
}
