// Fills the benchmark's topics, which stay on disk between runs.
import { createHash, randomUUID } from 'node:crypto'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { BROKER_FOLDER, withAdmin } from './broker.js'
import { goProgram, javaProgram, runCommand } from './programs.js'
import { scaledTopic } from './workloads.js'

const SHAPES = new URL('./go/generate/shapes.go', import.meta.url)

function createEmptyTopic(brokers, topic, numPartitions) {
  return withAdmin(brokers, async (admin) => {
    if ((await admin.listTopics()).includes(topic)) await admin.deleteTopics({ topics: [topic], timeout: 120_000 })
    // The producer waits for the leaders.
    await admin.createTopics({ topics: [{ topic, numPartitions }], waitForLeaders: false, timeout: 120_000 })
  })
}

function produce(brokers, topic, definition) {
  const generate = [goProgram('generate'), JSON.stringify({ ...definition, brokers, topic })]
  if (definition.producer !== 'java') return runCommand(generate)
  const { partitions, codec, batchBytes } = definition
  return runCommand([...javaProgram('Produce'), brokers, topic, partitions, codec, batchBytes], { input: generate })
}

/** Gives the part of a job that says what to read: where, with which login, and the `rows` and `bytes` written. */
export async function ensureWorkload(broker, workload, scale) {
  const { name, definition, secure } = scaledTopic(workload, scale)
  const { records, partitions } = definition
  // A topic is named by all that decides its contents, and its totals are stored only once it is complete.
  const hash = createHash('sha256').update(JSON.stringify(definition)).update(readFileSync(SHAPES)).digest('hex')
  const topic = `${name}-${hash.slice(0, 8)}`
  const totalsFile = join(BROKER_FOLDER, `${topic}.json`)
  if (!existsSync(totalsFile)) {
    console.error(`Writing ${records.toLocaleString('en')} records of ${name}`)
    await createEmptyTopic(broker.brokers, topic, partitions)
    const totals = JSON.parse(await produce(broker.brokers, topic, definition))
    if (totals.rows !== records) throw new Error(`Only ${totals.rows} of ${records} records of ${name} were written`)
    writeFileSync(totalsFile, JSON.stringify(totals))
  }
  const { brokers, farBrokers, secureBrokers, sasl } = broker
  const access = secure ? { brokers: secureBrokers, sasl } : { brokers, farBrokers }
  return { ...access, topic, partitions, ...JSON.parse(readFileSync(totalsFile, 'utf8')) }
}

/**
 * Calls `run` with a job that has the empty topics `copyTopic` and `warmUpTopic`, and deletes them afterwards. The
 * `rows` of the result are those that the broker holds in the copy, whatever the reader said.
 */
export async function withCopyTopics(job, run) {
  const { brokers, partitions } = job
  const copies = { copyTopic: `copy-${randomUUID()}`, warmUpTopic: `warm-up-${randomUUID()}` }
  const topics = Object.values(copies)
  for (const topic of topics) await createEmptyTopic(brokers, topic, partitions)
  try {
    const result = await run({ ...job, ...copies })
    const ends = await withAdmin(brokers, (admin) => admin.fetchTopicOffsets(copies.copyTopic))
    return { ...result, rows: ends.reduce((rows, { high }) => rows + Number(high), 0) }
  } finally {
    await withAdmin(brokers, (admin) => admin.deleteTopics({ topics, timeout: 120_000 }))
  }
}
