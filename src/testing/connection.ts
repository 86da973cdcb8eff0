import { once } from 'node:events'
import type { Socket } from 'node:net'
import type { BrokerRequest } from './request.js'
import type { Service } from './service.js'
import { decodeRequest, encodeResponse, FrameSplitter } from './wire/frames.js'

/** Serves a socket's requests one at a time and in order, as Kafka does. */
export function serveConnection(socket: Socket, nodeId: number, service: Service): void {
  const { connectionId, session } = service.accept()
  const splitter = new FrameSplitter()
  const closed = new AbortController()
  let queue = Promise.resolve()
  let unanswered = 0
  let dropped = false

  function drop(): void {
    dropped = true
    socket.destroy()
  }

  async function serve(request: BrokerRequest): Promise<void> {
    // A producer with acks=0 may hang up straight after sending, and its records must still land.
    const silent = request.api === 'Produce' && request.body.acks === 0
    if (dropped || (socket.destroyed && !silent)) return
    const outcome = await service.handle(request, session, closed.signal)
    if (outcome === 'close') return drop()
    if (outcome === 'stall') {
      if (!closed.signal.aborted) await once(closed.signal, 'abort')
      return drop()
    }
    if (!silent && socket.writable) socket.write(encodeResponse(request, outcome, service.versions))
    if (session.failed) socket.destroySoon()
    unanswered--
  }

  function enqueue(request: BrokerRequest): void {
    unanswered++
    queue = queue
      .then(() => serve(request))
      .catch((error: unknown) => {
        service.failure ??= { error }
        drop()
      })
  }

  socket.on('data', (chunk) => {
    try {
      for (const frame of splitter.push(chunk))
        enqueue({ ...decodeRequest(frame, service.versions), nodeId, connectionId })
    } catch {
      // Kafka gives no answer to a request that it cannot read.
      drop()
    }
  })
  socket.setTimeout(service.options.maxIdleMs ?? 0)
  socket.on('timeout', () => unanswered === 0 && drop())
  socket.on('error', () => socket.destroy())
  socket.on('close', () => closed.abort())
}
