import { on, once } from 'node:events'
import { connect } from 'node:net'
import { onTestFinished } from 'vitest'
import { APIS, NO_TOPIC_ID } from '../../src/testing/wire/apis.js'
import { ByteReader } from '../../src/testing/wire/bytes.js'
import { FrameSplitter } from '../../src/testing/wire/frames.js'

/**
 * Sends single requests, to check the broker's rules. It shares the broker's schemas, so the encoding itself is checked
 * with kcat. A request resolves to 'closed' if the broker hangs up.
 */
export async function connectTo(broker, nodeId = 0) {
  const { host, port } = broker.nodes[nodeId]
  const socket = connect(port, host)
  onTestFinished(() => socket.destroy())
  await once(socket, 'connect')
  const replies = framesOf(on(socket, 'data', { close: ['close'] }))

  async function send(api, version, body) {
    const format = { version, flexible: version >= APIS[api].flexibleFrom }
    const parts = [Buffer.alloc(format.flexible ? 15 : 14)]
    APIS[api].request.write(parts, body, format)
    const frame = Buffer.concat(parts)
    frame.writeInt32BE(frame.length - 4)
    frame.writeInt16BE(APIS[api].key, 4)
    frame.writeInt16BE(version, 6)
    socket.write(frame)
    const { value } = await replies.next().catch(() => ({}))
    return value ? APIS[api].response.read(new ByteReader(value.subarray(format.flexible ? 5 : 4)), format) : 'closed'
  }

  /** Asks for each partition of one topic from its entry in `offsets`. */
  function fetch(offsets, { topicId, partitionMaxBytes = 1e6, currentLeaderEpoch = -1, ...overrides } = {}) {
    const rest = { currentLeaderEpoch, partitionMaxBytes, lastFetchedEpoch: -1, logStartOffset: -1n }
    const partitions = offsets.map((fetchOffset, partition) => ({ partition, fetchOffset, ...rest }))
    const limits = { maxWaitMs: 0, minBytes: 1, maxBytes: 1e6, isolationLevel: 0 }
    const unused = { replicaId: -1, sessionId: 0, sessionEpoch: -1, forgottenTopics: [], rackId: '' }
    const topics = [{ name: 't', topicId, partitions }]
    return send('Fetch', topicId ? 13 : 11, { ...limits, ...unused, topics, ...overrides })
  }

  function listOffset(timestamp, isolationLevel = 0) {
    const topics = [{ name: 't', partitions: [{ partition: 0, currentLeaderEpoch: -1, timestamp }] }]
    return send('ListOffsets', 7, { replicaId: -1, isolationLevel, topics }).then(firstPartition)
  }

  const metadata = (name = 't', allowAutoTopicCreation = false) =>
    send('Metadata', 12, { topics: [{ name, topicId: NO_TOPIC_ID }], allowAutoTopicCreation })

  return { socket, send, fetch, listOffset, metadata }
}

async function* framesOf(chunks) {
  const splitter = new FrameSplitter()
  for await (const [chunk] of chunks) yield* splitter.push(chunk)
}

export const firstPartition = (reply) => reply.topics[0].partitions[0]
