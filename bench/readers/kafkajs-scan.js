// The kafkajs consumer as one would set it up for speed: whole batches, native codecs and no commits.
import { randomUUID } from 'node:crypto'
import { readFileSync } from 'node:fs'
import kafkajs from 'kafkajs'
import { decompressFrameSync } from 'lz4-napi'
// From the root package, so that both sides use the same build of snappy and zstd.
import { uncompressSync } from 'snappy'
import { Decompressor } from 'zstd-napi'

const { CompressionCodecs, CompressionTypes, Kafka, logLevel } = kafkajs
const { brokers, topic, partitions, sasl } = JSON.parse(process.argv[2])

// Java frames snappy as a 16-byte header, then blocks that each start with their length.
function unsnappy(framed) {
  const blocks = []
  for (let at = 16; at < framed.length; ) {
    const end = at + 4 + framed.readUInt32BE(at)
    blocks.push(uncompressSync(framed.subarray(at + 4, end)))
    at = end
  }
  return Buffer.concat(blocks)
}

const zstd = new Decompressor()
CompressionCodecs[CompressionTypes.Snappy] = () => ({ decompress: unsnappy })
CompressionCodecs[CompressionTypes.LZ4] = () => ({ decompress: decompressFrameSync })
CompressionCodecs[CompressionTypes.ZSTD] = () => ({ decompress: (bytes) => zstd.decompress(bytes) })

const login = sasl && {
  ssl: { ca: readFileSync(sasl.caFile) },
  sasl: { mechanism: 'plain', username: sasl.username, password: sasl.password },
}
const kafka = new Kafka({ brokers: [brokers], logLevel: logLevel.ERROR, connectionTimeout: 10_000, ...login })
const consumer = kafka.consumer({ groupId: randomUUID(), maxWaitTimeInMs: 100, sessionTimeout: 300_000 })
const finished = new Set()
let rows = 0
let bytes = 0

async function eachBatch({ batch }) {
  for (const { key, value } of batch.messages) bytes += (key?.length ?? 0) + (value?.length ?? 0)
  rows += batch.messages.length
  if (batch.offsetLag() === '0') finished.add(batch.partition)
  if (finished.size < partitions) return
  console.log(JSON.stringify({ rows, bytes }))
  // Leaving the group is no part of reading, so it is not timed.
  process.exit(0)
}

consumer.on(consumer.events.CRASH, () => process.exit(1))
await consumer.connect()
await consumer.subscribe({ topic, fromBeginning: true })
await consumer.run({ autoCommit: false, partitionsConsumedConcurrently: Math.min(partitions, 8), eachBatch })
