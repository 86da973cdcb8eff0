import { randomUUID } from 'node:crypto'
import { setMaxListeners } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Activity } from '../contract/context.js'
import { AbortError, MillraceError } from '../contract/errors.js'
import { fromFailure } from '../contract/failure.js'
import type { Endpoint, OutputEvent, ResultOf, TaskEvent, TaskKind, WorkOf } from '../contract/messages.js'
import type { Tally } from '../contract/tally.js'
import type { AttemptRecorder } from '../report/history.js'
import type { Page, PageSubject } from '../report/page.js'
import type { RunningTask } from '../runners/runner.js'
import { Ledger } from './ledger.js'
import { type RateLimiter, requestLimiter } from './rate-limiter.js'
import type { ActionOptions, RunReport } from './report.js'
import type { Session } from './session.js'
import { SharedPaths } from './shared-paths.js'
import { SourceHold } from './source-hold.js'
import { TimingAccount } from './timing.js'

const FIRST_BACKOFF_MS = 100
const MAX_BACKOFF_MS = 5000
const MAX_WARNINGS = 100

export interface TaskHooks<Kind extends TaskKind> {
  onProgress?(tally: Tally): void
  onOutput?(event: OutputEvent, task: RunningTask): void
  onHeld?(session: unknown): void
  /** Cancels the task, in place of the job's own signal. */
  signal?: AbortSignal
  /** The work for the next attempt, if it is not the same again. May throw to refuse a retry. */
  resume?(error: Error): WorkOf<Kind>
  /** For cleaning up: the task runs even though the job has been stopped. */
  evenIfStopped?: boolean
}

/** How much of an attempt a failure uses up. When an executor dies, any of its tasks may be the cause. */
function blame(error: Error): number {
  if (!(error instanceof MillraceError)) return 1
  if (!error.retriable) return Number.POSITIVE_INFINITY
  return error.code === 'EXECUTOR_LOST' ? 1 / Math.max(1, Number(error.details.runningTasks) || 1) : 1
}

/** One run of one action: sends its tasks, retries them, and stops them all at the first real failure. */
export class Job {
  readonly id = randomUUID()
  readonly ledger: Ledger
  readonly timing = new TimingAccount()
  readonly hold: SourceHold = new SourceHold(this)
  readonly #sharedPaths = new SharedPaths(this)
  readonly #stopper = new AbortController()
  readonly #warnings: Set<string>
  readonly #forgetSignal: () => void
  #body: Promise<unknown> = Promise.resolve()
  #page: Page | undefined
  #report: RunReport | undefined
  #tasksStarted = 0
  #tasksPerExecutor: number
  #concurrency = Number.POSITIVE_INFINITY
  #requests: RateLimiter | undefined

  /** `earlierWarnings` have been shown already, and are only repeated in the report. */
  constructor(
    readonly session: Session,
    private readonly options: ActionOptions,
    earlierWarnings: readonly string[],
  ) {
    session.enter(this)
    this.#tasksPerExecutor = session.tasksPerExecutor(0)
    this.ledger = new Ledger(options.onProgress)
    this.#warnings = new Set(earlierWarnings)
    setMaxListeners(0, this.signal)
    const { signal } = options
    const cancel = () => this.fail(new AbortError('ABORT_ERR', 'The action was cancelled.', { cause: signal?.reason }))
    if (signal?.aborted) cancel()
    signal?.addEventListener('abort', cancel)
    this.#forgetSignal = () => signal?.removeEventListener('abort', cancel)
  }

  /** Aborts with the job's first failure. */
  get signal(): AbortSignal {
    return this.#stopper.signal
  }

  /** How many reads may run at once. */
  get slots(): number {
    return Math.min(this.#tasksPerExecutor * this.session.runner.executors, this.#concurrency)
  }

  /** Keeps the job to its source's caps. */
  limit({ concurrency, requestsPerSecond }: { concurrency?: number; requestsPerSecond?: number }): void {
    this.#concurrency = concurrency ?? Number.POSITIVE_INFINITY
    if (!Number.isFinite(requestsPerSecond) || requestsPerSecond === this.#requests?.perSecond) return
    this.#requests = requestLimiter(requestsPerSecond!)
  }

  /** Runs the whole of the job's work. `body` must not settle while a task of its own is running. */
  perform<Value>(body: () => Promise<Value>): Promise<Value> {
    const result = body().finally(async () => {
      await this.hold.release()
      this.#forgetSignal()
      this.session.leave(this)
    })
    this.#body = result.catch(() => {})
    return result
  }

  fail(reason: unknown): void {
    this.#stopper.abort(reason)
  }

  async stop(reason: Error): Promise<void> {
    this.fail(reason)
    await this.#body
  }

  warn(message: string): void {
    if (this.#warnings.has(message) || this.#warnings.size > MAX_WARNINGS) return
    const shown = this.#warnings.size < MAX_WARNINGS ? message : 'Further warnings are left out.'
    this.#warnings.add(shown)
    this.session.settings.onWarning(shown)
  }

  /** Makes room for new warnings in a job that does not end. */
  forgetOldWarnings(): void {
    for (const warning of [...this.#warnings].slice(0, -MAX_WARNINGS / 2)) this.#warnings.delete(warning)
  }

  report(more?: Partial<RunReport>): RunReport {
    const report = { ...this.ledger.report([...this.#warnings]), timing: this.timing.report(), ...more }
    this.#report = report
    this.options.onReport?.(report)
    return report
  }

  /** Starts recording for the HTML report, if one was asked for. Call it before the first task. */
  async openPage(subject: PageSubject): Promise<void> {
    if (this.options.report == null) return
    const { Page } = await import('../report/page.js')
    this.#page = new Page(this.options.report, subject, () => this.ledger.elapsedMs)
  }

  /** Call it when no task is left running. */
  writePage(failure?: { error: unknown }): void {
    if (!this.#page) return
    if (!this.#report) this.ledger.stopEarly()
    const report = this.#report ?? { ...this.ledger.uncheckedReport([...this.#warnings]), timing: this.timing.report() }
    this.#page.write({ report, failure, splits: this.ledger.splits }, this.session.settings.onWarning)
  }

  /** Runs one task to its end, with back-off between attempts. */
  async run<Kind extends TaskKind>(
    kind: Kind,
    firstWork: WorkOf<Kind>,
    hooks: TaskHooks<Kind> = {},
  ): Promise<{ result: ResultOf<Kind>; executorId: string }> {
    const { runner, settings } = this.session
    const signal = hooks.evenIfStopped ? undefined : (hooks.signal ?? this.signal)
    if (runner.runOnEach && !hooks.evenIfStopped) await this.#sharedPaths.check(firstWork)
    const id = `${this.id.slice(0, 8)}-${this.#tasksStarted++}`
    let work = firstWork
    for (let attempt = 1, used = 0; ; attempt++) {
      signal?.throwIfAborted()
      let delivered = false
      const limits = {
        memoryBytes: this.session.taskMemoryBytes(this.#tasksPerExecutor * runner.executors),
        outageTimeoutMs: settings.outageTimeoutMs,
        maxRate: settings.maxRate,
        paced: this.#requests && true,
        session: this.hold.held?.session,
      }
      let recorder: AttemptRecorder | undefined
      const begin = () => {
        this.ledger.executor(task.executorId)
        recorder = this.#page?.history.begin(task.executorId, { kind, work, attempt })
      }
      const onEvent = (event: TaskEvent) => {
        if (event.type === 'started') return begin()
        if (event.type === 'output') delivered = true
        recorder?.observe(event)
        this.#handle(event, task, hooks)
      }
      const hints = { tasksPerExecutor: this.#tasksPerExecutor, isCleanup: hooks.evenIfStopped ?? false }
      const task = runner.start({ kind, work, id, attempt, ...limits }, onEvent, hints)
      if (task.executorId) begin()
      const cancel = () => task.send({ type: 'cancel' })
      signal?.addEventListener('abort', cancel)
      const outcome = await task.outcome
      const { executorId } = task
      this.session.limiter?.withdraw(task)
      this.#requests?.withdraw(task)
      this.session.locks.release(task)
      signal?.removeEventListener('abort', cancel)
      recorder?.end(outcome, signal?.aborted ?? false)
      if ('result' in outcome) return { result: outcome.result as ResultOf<Kind>, executorId }

      signal?.throwIfAborted()
      const error = fromFailure(outcome.failure)
      // An iteration's retry goes on from the last rows, so a task that delivers some each time is getting somewhere.
      if (delivered) used = 0
      used += blame(error)
      if (used > settings.maxAttempts - 1 + 1e-9) throw error
      work = hooks.resume?.(error) ?? work
      const retry = { type: 'retry', detail: error.message } as const
      if (executorId) this.#record(executorId, retry)
      else this.ledger.record(executorId, retry)
      const place = 'during' in error ? ` in ${error.during}` : ''
      this.warn(`A task failed${place} and is being run again: ${error.message}`)
      const backoffMs = Math.min(FIRST_BACKOFF_MS * 2 ** (used - 1), MAX_BACKOFF_MS)
      await sleep(backoffMs * (0.75 + Math.random() / 2), undefined, { signal }).catch(() => {})
    }
  }

  /**
   * First contact with a source. It gives the facts, and its distance sets how many tasks run at once. With `reads`,
   * a source that keeps a session opens it first.
   */
  async contact(kind: 'discover' | 'check', source: Endpoint, { reads = false } = {}): Promise<unknown> {
    const { result } = await this.run(kind, { source, offerHold: reads && !this.hold.wasAsked })
    if (result.wantsHold) {
      await this.hold.open(source)
      return this.contact(kind, source)
    }
    this.setDistance(result.roundTripMs)
    return result.facts
  }

  setDistance(roundTripMs: number): void {
    this.#tasksPerExecutor = this.session.tasksPerExecutor(roundTripMs)
  }

  #record(executorId: string, activity: Activity): void {
    this.ledger.record(executorId, activity)
    this.#page?.history.record(executorId, activity)
  }

  #handle<Kind extends TaskKind>(event: TaskEvent, task: RunningTask, hooks: TaskHooks<Kind>): void {
    try {
      if (event.type === 'output') hooks.onOutput?.(event, task)
      else if (event.type === 'progress') hooks.onProgress?.(event.tally)
      else if (event.type === 'warning') this.warn(event.message)
      else if (event.type === 'measured') this.timing.add(event.measurements)
      else if (event.type === 'held') hooks.onHeld?.(event.session)
      else if (event.type === 'activity') this.#record(task.executorId, event.activity)
      else this.#arbitrate(event, task)
    } catch (error) {
      // A caller's callback threw. That fails its action, not the process.
      this.fail(error)
    }
  }

  /** Answers a task that asks for, or gives back, something that tasks share. */
  #arbitrate(event: TaskEvent, task: RunningTask): void {
    const { limiter, locks } = this.session
    const grant = (id: number) => () => task.send({ type: 'grant', id })
    if (event.type === 'permit-request') limiter?.request(task, event.bytes, () => task.send({ type: 'permit' }))
    else if (event.type === 'permit-used') limiter?.charge(event.extraBytes)
    else if (event.type === 'turn-request') this.#requests?.request(task, 1, grant(event.id))
    else if (event.type === 'lock-request') locks.request(task, event.id, event.name, grant(event.id))
    else if (event.type === 'lock-release') locks.release(task, event.id)
  }
}
