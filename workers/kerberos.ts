// The entry point of a Kerberos process, which makes the native calls for one identity of one executor.
import { watchKdcRequests } from '../src/auth/kerberos/kdc-requests.js'
import type { Message, Reply } from '../src/auth/kerberos/messages.js'
import { NativeCalls } from '../src/auth/kerberos/native-calls.js'

/** An ordinary exit would wait for a pending native call, and then abort. */
const end = () => process.kill(process.pid, 'SIGKILL')
process.on('disconnect', end).on('error', end)
if (!process.connected) end()

const calls = new NativeCalls()
const countKdcRequests = watchKdcRequests()

async function serve(message: Message): Promise<void> {
  if (message.type === 'close') return calls.close(message.login)
  const outcome = await calls.run(message)
  process.send?.({ login: message.login, outcome, kdcRequests: countKdcRequests() } satisfies Reply)
}

// One at a time, so that logins that start together share a ticket and do not race to fill the cache.
let queue = Promise.resolve()
process.on('message', (message: Message) => {
  queue = queue.then(() => serve(message))
})
