import type { Job } from '../job.js'
import { expectationOf, type Pipeline, planTasks, readUnit, readWork } from '../pipeline.js'
import type { RunReport } from '../report.js'

/** Reads every record, decodes `columns` (default: all), and keeps nothing. */
export async function scan(job: Job, pipeline: Pipeline, columns?: readonly string[]): Promise<RunReport> {
  job.session.runner.warm(pipeline.source.format)
  const plan = (await planTasks(job, pipeline, 'scan')).pack(true)
  job.ledger.expect(expectationOf(pipeline, plan))
  await job.forEach(plan.units, async (splits, unit) => {
    await readUnit(job, unit, readWork(pipeline, splits, { kind: 'scan', columns }))
  })
  return job.report()
}
