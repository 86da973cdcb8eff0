// The @platformatic/kafka stream consumer as one would set it up for speed: raw buffers, events and no commits.
// It has gzip, snappy and lz4 built in, and takes zstd from Node.
import { randomUUID } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { Consumer } from '@platformatic/kafka'

const MIB = 1024 * 1024
const { brokers, topic, sasl } = JSON.parse(process.argv[2])

const login = sasl && {
  tls: { ca: readFileSync(sasl.caFile) },
  sasl: { mechanism: 'PLAIN', username: sasl.username, password: sasl.password },
}
const consumer = new Consumer({
  clientId: 'bench',
  groupId: randomUUID(),
  bootstrapBrokers: brokers.split(','),
  ...login,
})

let rows = 0
let bytes = 0

function finish() {
  console.log(JSON.stringify({ rows, bytes }))
  // Leaving the group is no part of reading, so it is not timed.
  process.exit(0)
}

// The end comes from the broker, so that the count is the reader's own.
const ends = (await consumer.listOffsets({ topics: [topic] })).get(topic)
const lastOffsets = ends.map((end) => end - 1n)
let unfinished = ends.filter((end) => end > 0n).length
if (unfinished === 0) finish()

const stream = await consumer.consume({
  topics: [topic],
  mode: 'earliest',
  autocommit: false,
  maxWaitTime: 100,
  // A whole response becomes objects at once, so a larger one only makes work for the garbage collector.
  maxBytes: 2 * MIB,
  maxBytesPerPartition: MIB,
})
stream.on('data', ({ key, value, partition, offset }) => {
  rows += 1
  bytes += (key?.length ?? 0) + (value?.length ?? 0)
  if (offset === lastOffsets[partition] && --unfinished === 0) finish()
})
