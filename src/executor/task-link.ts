import type { TaskControl, TaskEvent } from '../contract/messages.js'

/** A running task's line to the driver. */
export interface TaskLink {
  send(event: TaskEvent, transfer?: ArrayBuffer[]): void
  onControl(listener: (control: TaskControl) => void): void
}
