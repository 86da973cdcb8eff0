// Lets a test decide the logins on the listeners `kafka.cloud` and `kafka.cloudReauth`.
import { once } from 'node:events'
import { rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { json } from 'node:stream/consumers'
import { onTestFinished } from 'vitest'
import { services } from './services.js'

const HOUR_MS = 3_600_000

function toVerdict(answer) {
  if (answer === false || answer.refuse)
    return { refuse: typeof answer.refuse === 'string' ? answer.refuse : 'invalid_token' }
  return { principal: answer.principal ?? 'reader', expiresAtMs: answer.expiresAtMs ?? Date.now() + HOUR_MS }
}

/**
 * `await judgeLogins(judge)` gives `{ logins }`, and removes the judge after the test.
 *
 * The judge, which may be async, sees `{ mechanism: 'OAUTHBEARER', token, extensions }` or
 * `{ mechanism: 'PLAIN', username, password, extensions: {} }`. It answers:
 * - `{ principal = 'reader', expiresAtMs = in an hour }` or `true` to accept. With PLAIN the principal is always the
 *   user name, and there is no expiry.
 * - `{ refuse: true }` or `false` to refuse. `{ refuse: 'insufficient_scope' }` chooses the OAUTHBEARER status.
 * - `undefined` for "not mine". Throwing, as when another test's token does not parse, means the same.
 *
 * Every judge sees the logins of ALL tests that are running, so claim only those with a value unique to your test.
 * A login that nobody claims is refused. The broker waits for the answer, so do not block this thread meanwhile.
 *
 * `logins` holds each login that the judge claimed, with `accepted` and `atMs` added.
 * A concurrent test passes its context as the second argument.
 */
export async function judgeLogins(judge, context = { onTestFinished }) {
  const logins = []
  async function decide(request) {
    const login = await json(request)
    const answer = await judge(login)
    if (answer === undefined) return undefined
    const verdict = toVerdict(answer)
    logins.push({ ...login, accepted: !verdict.refuse, atMs: Date.now() })
    return verdict
  }
  const server = createServer(async (request, response) => {
    const verdict = await decide(request).catch(() => undefined)
    // On a kept connection, a login could be lost to the server's idle timeout.
    response.writeHead(verdict ? 200 : 404, { connection: 'close' }).end(JSON.stringify(verdict))
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const registration = join(services.kafka.judgesFolder, `${process.pid}-${server.address().port}`)
  writeFileSync(registration, '')
  context.onTestFinished(() => {
    rmSync(registration, { force: true })
    server.close().closeAllConnections()
  })
  return { logins }
}
