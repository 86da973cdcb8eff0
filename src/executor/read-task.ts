import type { ExecutorContext } from '../contract/context.js'
import type { Receipt, Task } from '../contract/messages.js'
import { addOffsets } from '../contract/offsets.js'
import { addDeadLetters, checkAccount, emptyTally, leaveUnread } from '../contract/tally.js'
import { openConsumer } from './consumers/index.js'
import { loadReader } from './formats.js'
import type { Meter } from './meter.js'
import type { Outlet } from './outlet.js'

export interface ReadEnvironment {
  readonly context: ExecutorContext
  readonly outlet: Outlet
  readonly meter: Meter
  readonly moduleRoot: string
}

export async function runRead(task: Task<'read'>, environment: ReadEnvironment): Promise<Receipt> {
  environment.meter.enter('starting')
  try {
    return await pump(task, environment)
  } finally {
    environment.meter.stop()
  }
}

/** Source, then transforms, then whatever the action does with the rows. */
async function pump(task: Task<'read'>, environment: ReadEnvironment): Promise<Receipt> {
  const { source, splits, planned, settled, transforms, action } = task.work
  const { context, meter, moduleRoot } = environment
  const reader = await loadReader(source.format)
  const query = transforms[0]?.query
  const sql = query && new (await import('../sql/engine/batch-query.js')).BatchQueryRunner(query, context)
  const transform =
    sql?.apply.bind(sql) ??
    (transforms.length > 0 && (await (await import('./transforms.js')).loadTransforms(task, moduleRoot, context)))
  const columns = 'columns' in action && !transform ? action.columns : query?.columns
  const keepsRows = action.kind !== 'scan'
  const allOrNothing =
    action.kind === 'stage' ? action.limit === undefined : ['scan', 'write', 'stream'].includes(action.kind)
  const request = { splits, columns, meter, settled, validates: !keepsRows, allOrNothing }
  const tally = emptyTally()
  const more: unknown[] = []
  const consumer = await openConsumer(task, environment)
  try {
    meter.enter('decoding')
    for await (const chunk of reader.read(source.config, request, context)) {
      context.signal.throwIfAborted()
      for (const split of chunk.more ?? []) more.push(split)
      if (consumer.wants?.(chunk.index) === false) {
        addOffsets(tally.offsets, { ...chunk.offsets, delivered: 0n })
        continue
      }
      let batch = chunk.batch?.length ? chunk.batch : undefined
      meter.decoded(batch?.length ?? 0)
      if (batch && transform) {
        meter.enter('transforming')
        batch = await transform(batch, chunk.index)
      }
      tally.rows += batch?.length ?? 0
      tally.bytes += chunk.bytes
      addOffsets(tally.offsets, chunk.offsets ?? {})
      addDeadLetters(tally, chunk.deadLettered)
      if (keepsRows) {
        meter.enter('writing')
        await consumer.take({ ...chunk, batch }, tally)
      }
      if (keepsRows || transform) meter.enter('decoding')
      environment.outlet.progress(tally)
      if (reader.fixedPlan && consumer.wants && splits.every((_, index) => !consumer.wants?.(index))) break
    }
    context.signal.throwIfAborted()
    if (consumer.leftEarly?.()) leaveUnread(tally, planned)
    checkAccount(tally, planned)
    if (keepsRows) meter.enter('writing')
    const results = await consumer.finish?.(tally, more)
    return { tally, more, ...consumer.superseded?.(), results, output: consumer.output?.() }
  } finally {
    sql?.close()
    await consumer.close?.()
  }
}
