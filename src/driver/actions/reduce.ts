import { deserialize } from 'node:v8'
import type { ModuleCall } from '../../contract/messages.js'
import type { Job } from '../job.js'
import { expectationOf, type Pipeline, planTasks, readUnit, readWork } from '../pipeline.js'

/** Calls a user's function on each task's rows, and gives the results in the order of the plan. */
export async function reduce(job: Job, pipeline: Pipeline, call: ModuleCall): Promise<unknown[]> {
  job.session.runner.warm(pipeline.source.format)
  const planned = await planTasks(job, pipeline, 'scan')
  const plan = planned.pack(false)
  job.ledger.expect(expectationOf(pipeline, plan))
  const results = new Map<unknown, unknown>()
  await job.forEach(plan.units, async (splits, unit) => {
    const serialized = await readUnit(job, unit, readWork(pipeline, splits, { kind: 'reduce', call }))
    for (const [index, split] of splits.entries()) results.set(split, deserialize(serialized![index]!))
  })
  job.report()
  return planned.splits.map((split) => results.get(split))
}
