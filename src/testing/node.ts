import { createServer, type Server, type Socket } from 'node:net'
import type { Cluster } from './cluster.js'
import { serveConnection } from './connection.js'
import { listenOnLoopback } from './loopback.js'
import type { Service } from './service.js'

/** One listening member of the cluster. It keeps its port across a restart. */
export class BrokerNode {
  readonly id: number
  port = 0
  readonly sockets = new Set<Socket>()
  readonly #cluster: Cluster
  readonly #server: Server

  constructor(id: number, cluster: Cluster, service: Service) {
    this.id = id
    this.#cluster = cluster
    this.#server = createServer({ noDelay: true }, (socket) => {
      this.sockets.add(socket)
      socket.on('close', () => this.sockets.delete(socket))
      serveConnection(socket, id, service)
    })
  }

  async start(): Promise<void> {
    if (this.#server.listening) return
    this.port = await listenOnLoopback(this.#server, this.port)
    this.#cluster.livePorts.set(this.id, this.port)
  }

  async stop(): Promise<void> {
    this.#cluster.livePorts.delete(this.id)
    const closed = new Promise((resolve) => this.#server.close(resolve))
    this.dropConnections()
    await closed
  }

  dropConnections(): void {
    for (const socket of this.sockets) socket.destroy()
    this.sockets.clear()
  }
}
