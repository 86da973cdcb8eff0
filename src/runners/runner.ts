import type { Outcome, Task, TaskControl, TaskEvent } from '../contract/messages.js'

export interface RunningTask {
  readonly executorId: string
  /** Settles after the last event, and never rejects: an executor's death is a failure like any other. */
  readonly outcome: Promise<Outcome>
  send(control: TaskControl): void
}

/** Carries tasks to executors. It starts whatever it is given at once; the caller limits how much that is. */
export interface Runner {
  readonly executors: number
  /** A hint that reads of this format will follow, so that executors can start while the driver plans. */
  warm(format: string): void
  start(task: Task, onEvent: (event: TaskEvent) => void): RunningTask
  close(): Promise<void>
}
