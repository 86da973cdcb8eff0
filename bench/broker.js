// The benchmark's own broker. Its topics stay on disk between runs.
import { createHash } from 'node:crypto'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import kafkajs from 'kafkajs'
import { startKafkaNode } from '../test/setup/kafka-node.js'
import { freePort, HOST } from '../test/setup/processes.js'
import { BENCH_CACHE, runProgram } from './programs.js'

const FOLDER = join(BENCH_CACHE, 'kafka')
const SHAPES = new URL('./go/generate/shapes.go', import.meta.url)
// The heap and collector that Kafka's own start script chooses.
const JVM = ['-Xms1g', '-Xmx1g', '-XX:+UseG1GC', '-XX:MaxGCPauseMillis=20', '-XX:InitiatingHeapOccupancyPercent=35']

async function withAdmin(brokers, use) {
  const settings = { brokers: [brokers], logLevel: kafkajs.logLevel.NOTHING, connectionTimeout: 10_000 }
  const admin = new kafkajs.Kafka(settings).admin()
  await admin.connect()
  return use(admin).finally(() => admin.disconnect())
}

function createEmptyTopic(brokers, topic, numPartitions) {
  return withAdmin(brokers, async (admin) => {
    if ((await admin.listTopics()).includes(topic)) await admin.deleteTopics({ topics: [topic] })
    // The producer waits for the leaders.
    await admin.createTopics({ topics: [{ topic, numPartitions }], waitForLeaders: false })
  })
}

// A topic is named by all that decides its contents, and its totals are stored only once it is complete.
async function ensureTopic(brokers, name, workload) {
  const hash = createHash('sha256').update(JSON.stringify(workload)).update(readFileSync(SHAPES)).digest('hex')
  const topic = `${name}-${hash.slice(0, 8)}`
  const totalsFile = join(FOLDER, `${topic}.json`)
  if (!existsSync(totalsFile)) {
    console.error(`Writing ${workload.records.toLocaleString('en')} records of ${name}`)
    await createEmptyTopic(brokers, topic, workload.partitions)
    const totals = runProgram('generate', [JSON.stringify({ ...workload, brokers, topic })])
    writeFileSync(totalsFile, JSON.stringify(totals))
  }
  return { topic, totals: JSON.parse(readFileSync(totalsFile, 'utf8')) }
}

export async function startBroker() {
  const port = await freePort()
  const server = await startKafkaNode({
    folder: FOLDER,
    listeners: [{ name: 'PLAINTEXT', protocol: 'PLAINTEXT', port }],
    controllerPorts: [await freePort()],
    settings: { 'auto.create.topics.enable': false },
    jvm: JVM,
  })
  const address = `${HOST}:${port}`
  // Otherwise the first reader that joins a group would be charged for starting the group coordinator.
  await withAdmin(address, (admin) => admin.describeGroups(['warm-up']))
  return {
    address,
    ensureTopic: (name, workload) => ensureTopic(address, name, workload),
    // A clean shutdown spares the next run a recovery of every log.
    stop: () => server.stop('SIGTERM'),
  }
}
