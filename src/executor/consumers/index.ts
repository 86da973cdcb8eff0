import type { Task } from '../../contract/messages.js'
import { loadWriter } from '../formats.js'
import type { ReadEnvironment } from '../read-task.js'
import type { Consumer } from './consumer.js'

export async function openConsumer(task: Task<'read'>, environment: ReadEnvironment): Promise<Consumer> {
  const { action } = task.work
  switch (action.kind) {
    case 'scan':
      return { take() {} }
    case 'collect':
      return (await import('./collect.js')).openCollector(action.as, environment)
    case 'reduce':
      return (await import('./reduce.js')).openReducer(task, action.call, environment)
    case 'write': {
      const sink = await loadWriter(action.sink.format)
      const unit = await sink.startUnit(action.sink.config, action.job, environment.context)
      return {
        take: ({ batch }) => batch && unit.write(batch),
        finish: async (tally) => void (await unit.commit(tally)),
        close: () => unit.close(),
      }
    }
  }
}
