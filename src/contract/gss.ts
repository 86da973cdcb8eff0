import type { ExecutorContext } from './context.js'

/** A Kerberos identity. It can prove itself to any service. */
export interface GssCredential {
  readonly kind: 'gss'
  /** Gets a ticket for `service@host`, and begins a login with it. The result must be closed. */
  initiate(service: string, context: ExecutorContext): Promise<GssContext>
  /** The service's name in the settings, such as `kafka`. */
  readonly serviceName: string
}

/** One login to one service, with mutual authentication. It knows nothing of sockets. */
export interface GssContext {
  /** What to send first. */
  readonly firstToken: Uint8Array
  /** Takes the server's reply and gives what to send next, which may be empty. Complete means that the server is proven. */
  step(reply: Uint8Array): Promise<{ token: Uint8Array; isComplete: boolean }>
  /** Checks a message from the server and gives its content. */
  unwrap(message: Uint8Array): Promise<Uint8Array>
  /** Signs the answer to a SASL server's unwrapped offer (RFC 4752), choosing no protection layer. */
  wrap(offer: Uint8Array): Promise<Uint8Array>
  /** Call it when the server refuses the ticket. True if a new login may pass, since it will have a newer one. */
  discardTickets(): boolean
  close(): void
}
