const SPREAD_PER_EXECUTOR_MS = 25
const WIDEST_SPREAD_MS = 1000
const EARLY_REFRESH = { share: 0.1, maxMs: 30_000 }

/** Keeps executors that started together from calling the identity provider together. */
export interface TokenJitter {
  /** The wait before the first request. */
  readonly firstDelayMs: number
  /** How much to bring forward a refresh that is due in `dueInMs`. */
  earlyByMs(dueInMs: number): number
}

export const NO_JITTER: TokenJitter = { firstDelayMs: 0, earlyByMs: () => 0 }

/** Executor ids end in a count from 1. The first plans the job, so it does not wait; a larger crowd spreads wider. */
export function tokenJitter(executorId: string, random: () => number = Math.random): TokenJitter {
  const executorsBefore = Number(/[1-9]\d*$/.exec(executorId)?.[0] ?? 1) - 1
  return {
    firstDelayMs: random() * Math.min(executorsBefore * SPREAD_PER_EXECUTOR_MS, WIDEST_SPREAD_MS),
    earlyByMs: (dueInMs) => random() * Math.min(Math.max(0, dueInMs) * EARLY_REFRESH.share, EARLY_REFRESH.maxMs),
  }
}
