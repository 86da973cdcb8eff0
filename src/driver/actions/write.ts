import { createHash } from 'node:crypto'
import { AbortError } from '../../contract/errors.js'
import type { Endpoint } from '../../contract/messages.js'
import { describeProcess } from '../../contract/process-mark.js'
import type { OpenedOutput, Ordering, Writer } from '../../contract/sink.js'
import { sumTallies } from '../../contract/tally.js'
import { encodePlainData } from '../../contract/task-codec.js'
import type { Job } from '../job.js'
import { forEachUnit } from '../lanes.js'
import { expectationOf, outputSchema, type Pipeline, planTasks, readUnit, readWork } from '../pipeline.js'
import { keepRenewing } from '../renewals.js'
import type { OutputReport, RunReport } from '../report.js'

export interface Destination {
  readonly sink: Endpoint
  readonly identity: Record<string, string>
  /** See `SinkPlanner.ordered`. */
  readonly ordered?: Ordering
}

function jobIdentity({ planner, source, transforms }: Pipeline, destination: Destination): Record<string, string> {
  // Arguments may hold anything, secrets included, so only their digest is stored.
  const steps = transforms.map(({ module, export: name, args, schema }, index) => {
    const digest = createHash('sha256').update(encodePlainData({ args, schema })).digest('hex').slice(0, 16)
    return [`transform ${index + 1}`, `${module}#${name} (arguments ${digest})`]
  })
  return {
    source: source.format,
    ...planner.identity(source.config),
    ...Object.fromEntries(steps),
    format: destination.sink.format,
    ...destination.identity,
  }
}

async function finishJob(
  job: Job,
  pipeline: Pipeline,
  { sink, ordered, writer }: Destination & { writer: Writer },
  { jobId, plan, done }: Extract<OpenedOutput, { state: 'open' }>,
): Promise<OutputReport> {
  const resumedTasks = [...done.keys()].reduce((sum, unit) => sum + plan.units[unit]!.length, 0)
  job.ledger.expect(expectationOf(pipeline, plan), { tally: sumTallies(done.values()), tasks: resumedTasks })
  await forEachUnit(job, pipeline, plan.units, { ordered }, async (splits, unit) => {
    if (done.has(unit)) return
    await readUnit(job, unit, readWork(pipeline, splits, { kind: 'write', sink, job: { jobId, writer, unit } }))
  })
  job.ledger.check()
  const schema = outputSchema(pipeline)
  const { result } = await job.run('commit', { sink, job: { jobId, writer, schema } })
  return { status: 'written', ...result, resumedTasks }
}

function reportUntouched(job: Job, pipeline: Pipeline, opened: Extract<OpenedOutput, { output: unknown }>) {
  if (opened.state === 'ignored') {
    job.ledger.expect(expectationOf(pipeline, { units: [], heldBack: 0n }))
    return job.report({ output: { status: 'ignored', ...opened.output, resumedTasks: 0 } })
  }
  const expected = expectationOf(pipeline, opened.plan)
  job.ledger.expect(expected, { tally: opened.tally, tasks: expected.tasks })
  return job.report({ output: { status: 'already-complete', ...opened.output, resumedTasks: expected.tasks } })
}

/** Starts a job, or finishes the one that the output holds. Nothing is stored until the source has answered. */
export async function write(job: Job, pipeline: Pipeline, destination: Destination): Promise<RunReport> {
  const { sink } = destination
  const writer = { id: job.id, process: describeProcess() }
  const rows = { schema: outputSchema(pipeline), untransformed: pipeline.transforms.length === 0 }
  const request = { identity: jobIdentity(pipeline, destination), writer, ...rows }
  job.session.runner.warm(pipeline.source.format)
  let stopRenewing: (() => Promise<unknown>) | undefined
  let opened: OpenedOutput | undefined
  let failedJobId: string | undefined
  let output: OutputReport
  try {
    opened = (await job.run('open', { sink, request })).result
    const resuming = opened.state === 'open'
    while (opened.state === 'new') {
      const plan = (await planTasks(job, pipeline, 'write')).pack(true)
      opened = (await job.run('open', { sink, request: { ...request, plan } })).result
    }
    if (opened.state !== 'open') return reportUntouched(job, pipeline, opened)
    stopRenewing = keepRenewing(job, () => job.run('renew', { sink, writer }))
    if (resuming && opened.done.size < opened.plan.units.length) await job.contact('check', pipeline.source)
    // From here a failure may be the job's own fault, and a corrected job must not find its remains in the way.
    failedJobId = opened.jobId
    output = await finishJob(job, pipeline, { ...destination, writer }, opened)
    failedJobId = undefined
  } catch (error) {
    if (error instanceof AbortError) failedJobId = undefined
    throw error
  } finally {
    await stopRenewing?.()
    await job
      .run('release', { sink, writer, failedJobId }, { evenIfStopped: true })
      .catch(
        (error: Error) => opened?.state === 'open' && job.warn(`The output's lock was left behind: ${error.message}`),
      )
  }
  return job.report({ output })
}
