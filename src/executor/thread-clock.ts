import type { TimePart } from '../contract/timing.js'

/** One task's place on the clock. */
export interface Timed {
  part: TimePart
  spend(part: TimePart, ms: number): void
}

export interface ThreadTimes {
  readonly nowMs: number
  /** How long the thread's event loop has had nothing to do. */
  readonly idleMs: number
}

const isWorking = ({ part }: Timed) => part !== 'waiting' && part !== 'throttled'

/**
 * Divides one thread's time among the tasks that interleave on it, so that no moment is counted twice. Busy time goes
 * to the task that last began some work. Only time in which the thread slept can count as waiting.
 */
export class ThreadClock {
  /** The task that changed its part last is last. */
  #tasks: Timed[] = []
  #settled: ThreadTimes = { nowMs: 0, idleMs: 0 }

  constructor(
    private readonly read = (): ThreadTimes => ({ nowMs: performance.now(), idleMs: performance.nodeTiming.idleTime }),
  ) {}

  enter(task: Timed, part: TimePart): void {
    this.leave(task)
    task.part = part
    this.#tasks.push(task)
  }

  leave(task: Timed): void {
    this.#settle()
    this.#tasks = this.#tasks.filter((other) => other !== task)
  }

  #settle(): void {
    const times = this.read()
    const elapsedMs = times.nowMs - this.#settled.nowMs
    const idleMs = Math.min(elapsedMs, times.idleMs - this.#settled.idleMs)
    this.#settled = times
    for (const task of this.#tasks) task.spend(task.part, idleMs / this.#tasks.length)
    const worker = this.#tasks.findLast(isWorking)
    if (worker) worker.spend(worker.part, elapsedMs - idleMs)
    // Busy while every task waits: the thread is reading sockets.
    else this.#tasks.at(-1)?.spend('receiving', elapsedMs - idleMs)
  }
}
