import type { MessagePort } from 'node:worker_threads'

export interface ThreadSettings {
  readonly id: string
  readonly moduleRoot: string
}

export interface ThreadCall {
  /** The task, in superjson. */
  readonly task: string
  /** Carries the task's events one way and its controls the other. */
  readonly port: MessagePort
}
