import type { ExecutorContext } from '../contract/context.js'
import type { Receipt, Task } from '../contract/messages.js'
import { addOffsets } from '../contract/offsets.js'
import { checkAccount, emptyTally, leaveUnread } from '../contract/tally.js'
import { openConsumer } from './consumers/index.js'
import { loadReader } from './formats.js'
import type { Outlet } from './outlet.js'

export interface ReadEnvironment {
  readonly context: ExecutorContext
  readonly outlet: Outlet
  readonly moduleRoot: string
}

/** Source, then transforms, then whatever the action does with the rows. */
export async function runRead(task: Task<'read'>, environment: ReadEnvironment): Promise<Receipt> {
  const { source, splits, planned, transforms, action } = task.work
  const { context, moduleRoot } = environment
  const reader = await loadReader(source.format)
  const transform =
    transforms.length > 0 && (await (await import('./transforms.js')).loadTransforms(task, moduleRoot, context))
  const columns = action.kind === 'scan' && !transform ? action.columns : undefined
  const tally = emptyTally()
  const consumer = await openConsumer(task, environment)
  try {
    for await (const chunk of reader.read(source.config, { splits, columns }, context)) {
      context.signal.throwIfAborted()
      if (consumer.wants?.(chunk.index) === false) {
        addOffsets(tally.offsets, { ...chunk.offsets, delivered: 0n })
        continue
      }
      let batch = chunk.batch?.length ? chunk.batch : undefined
      if (batch && transform) batch = await transform(batch, chunk.index)
      tally.rows += batch?.length ?? 0
      tally.bytes += chunk.bytes
      addOffsets(tally.offsets, chunk.offsets ?? {})
      await consumer.take({ ...chunk, batch }, tally)
      environment.outlet.progress(tally)
      if (consumer.wants && splits.every((_, index) => !consumer.wants?.(index))) break
    }
    context.signal.throwIfAborted()
    if (consumer.leftEarly?.()) leaveUnread(tally, planned)
    checkAccount(tally, planned)
    return { tally, results: await consumer.finish?.(tally) }
  } finally {
    await consumer.close?.()
  }
}
