import { readFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import * as sharedBroker from './kafka.js'

/** `{ fixture, cases }`, recorded from Spark. Its patterns match any topic with "v-" in its name. */
export const batchReads = JSON.parse(readFileSync(new URL('../vectors/batch-reads.json', import.meta.url), 'utf8'))

// Creating a topic is atomic, so of several test files only one builds the fixture, and the others wait for it.
const CLAIMED = 'fixture.claimed'
const BUILT = 'fixture.built'

async function claim(broker) {
  try {
    await broker.createTopic({ name: CLAIMED })
    return true
  } catch (error) {
    if (error.message.includes('TopicExistsException')) return false
    throw error
  }
}

async function buildTopic(broker, { name, partitions, writes, deleteBefore }) {
  await broker.createTopic({ name, partitions, config: { 'retention.ms': -1 } })
  for (const { partition, transaction, records } of writes) {
    const placed = records.map((record) => ({ ...record, partition }))
    await broker.produce(name, placed, { transaction })
  }
  if (deleteBefore) await broker.deleteRecords(name, deleteBefore)
}

/** Makes sure that the topics of `batchReads` exist, on the shared broker or on a cluster from `startCluster`. */
export async function buildVectorFixture(broker = sharedBroker) {
  if (await claim(broker)) {
    await Promise.all(batchReads.fixture.map((topic) => buildTopic(broker, topic)))
    await broker.createTopic({ name: BUILT })
  }
  const deadline = Date.now() + 50_000
  while (!(await broker.listTopics()).includes(BUILT)) {
    if (Date.now() > deadline) throw new Error('An earlier run left the fixture half built. Run: npm run services stop')
    await sleep(50)
  }
}
