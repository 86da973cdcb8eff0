import type { SourceReader } from '../../../contract/source.js'
import { clientFor } from '../../../kafka/client.js'
import { firstContact } from '../../../kafka/first-contact.js'
import type { KafkaFacts, KafkaSourceConfig, KafkaSplit } from '../types.js'
import { discover } from './discover.js'
import { readUnit } from './read-unit.js'

export const kafkaReader: SourceReader<KafkaSourceConfig, KafkaFacts, KafkaSplit> = {
  fixedPlan: true,
  discover,
  async check(config, context) {
    const client = clientFor(config.client, context.executor)
    await firstContact(config, context, (call, isRetry) => client.refresh([], call, isRetry))
  },
  diagnose: async (config, context) => (await import('../diagnose/index.js')).diagnose(config, context),
  poll: async (config, request, context) => (await import('./poll.js')).poll(config, request, context),
  sample: async (config, facts, context) => (await import('./poll.js')).sample(config, facts, context),
  roundTripMs: (config, context) => clientFor(config.client, context.executor).roundTripMs,
  read: readUnit,
}
