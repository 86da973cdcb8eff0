import fc from 'fast-check'
import { afterEach, expect, test, vi } from 'vitest'
import { TokenCache } from '../../src/auth/token-cache.js'
import { tokenJitter } from '../../src/auth/token-jitter.js'
import { ConnectionError } from '../../src/contract/errors.js'
import { SEEDED, taskContext } from './fixtures.js'

const jwt = (exp) => `e30.${Buffer.from(JSON.stringify({ exp })).toString('base64url')}.x`
const outage = (details) => new ConnectionError('DOWN', 'Down.', { retriable: true, details })

/** A cache on a clock that the test sets, in seconds from 0. `reply` answers the n-th request. */
function setUp(reply, jitter) {
  const state = { seconds: 0, requests: [], context: taskContext() }
  const cache = new TokenCache(() => state.seconds * 1000, jitter)
  const credential = {
    async issue(request) {
      request.countRequest('test')
      return reply(state.requests.push(request), request)
    },
  }
  const get = (context = state.context) => cache.get(credential, context)
  const valueAt = async (seconds) => {
    state.seconds = seconds
    return (await get()).value
  }
  return Object.assign(state, { cache, get, valueAt })
}

/** Replies that the test gives when it chooses. */
function setUpPending() {
  const pending = []
  return Object.assign(
    setUp(() => new Promise((resolve, reject) => pending.push({ resolve, reject }))),
    { pending },
  )
}

afterEach(() => vi.useRealTimers())

test.each([
  ['expires_in', { value: 'opaque', expiresInSeconds: 600 }, 540],
  ['an earlier JWT exp', { value: jwt(300), expiresInSeconds: 600 }, 240],
  ['a later JWT exp', { value: jwt(900), expiresInSeconds: 600 }, 540],
  ['only a JWT exp', { value: jwt(7200) }, 7140],
  ['no stated end', { value: 'not.a.jwt' }, 3540],
  ['a life under two minutes', { value: 'opaque', expiresInSeconds: 100 }, 50],
  ['a life under the margin', { value: 'opaque', expiresInSeconds: 15 }, 7.5],
])('refreshes a token with %s at the right moment', async (_, token, refreshAt) => {
  const { valueAt, requests } = setUp(() => token)
  await valueAt(0)
  await valueAt(refreshAt - 0.001)
  expect(requests).toHaveLength(1)
  await valueAt(refreshAt)
  expect(requests).toHaveLength(2)
})

test('concurrent callers share one request, which is counted once and concealed', async () => {
  const { get, context, requests } = setUp(() => ({ value: 'token' }))
  const tokens = await Promise.all([get(), get(), get()])
  expect(tokens).toEqual(Array(3).fill({ value: 'token', fromCache: false }))
  expect(await get()).toEqual({ value: 'token', fromCache: true })
  expect(requests).toHaveLength(1)
  expect(context.activities).toEqual([{ type: 'token-request', detail: 'test' }])
  expect(context.executor.concealed).toContain('token')
})

test('cancelling the caller that began a request fails no other caller', async () => {
  const { get, pending, requests } = setUpPending()
  const [first, second] = [taskContext(), taskContext()]
  const [cancelled, kept] = [get(first), get(second)]
  first.cancel()
  await expect(cancelled).rejects.toThrow('cancelled')
  expect(requests[0].signal.aborted).toBe(false)
  requests[0].countRequest('retry')
  pending[0].resolve({ value: 'token' })
  expect((await kept).value).toBe('token')
  expect(second.activities).toEqual([{ type: 'token-request', detail: 'retry' }])
})

test('a request ends when its last caller is cancelled, and the next caller starts afresh', async () => {
  const { get, pending, requests } = setUpPending()
  const only = taskContext()
  const cancelled = get(only)
  only.cancel()
  const next = get()
  await expect(cancelled).rejects.toThrow('cancelled')
  expect(requests.map(({ signal }) => signal.aborted)).toEqual([true, false])
  pending[0].reject(new Error('aborted'))
  pending[1].resolve({ value: 'token' })
  expect((await next).value).toBe('token')
})

test('does not remember a failure', async () => {
  const { get } = setUp((n) => (n === 1 ? Promise.reject(outage()) : { value: 'token' }))
  await expect(get()).rejects.toThrow('Down.')
  expect((await get()).value).toBe('token')
})

test('keeps the old token while refreshes fail, without a tight loop, and fails once it has expired', async () => {
  const { valueAt, requests, context } = setUp((n) => (n === 1 ? { value: 'old' } : Promise.reject(outage())))
  await valueAt(0)
  for (let tenth = 35_400; tenth < 36_000; tenth++) expect(await valueAt(tenth / 10)).toBe('old')
  expect(requests.length).toBeGreaterThan(3)
  expect(requests.length).toBeLessThan(12)
  expect(context.warnings[0]).toMatch(/could not be refreshed.*Down/)
  await expect(valueAt(3600)).rejects.toThrow('Down.')
})

test('waits as long as Retry-After asks before it refreshes again', async () => {
  const { valueAt } = setUp((n) => (n === 2 ? Promise.reject(outage({ retryAfterMs: 30_000 })) : { value: `t${n}` }))
  expect([await valueAt(0), await valueAt(3540), await valueAt(3569), await valueAt(3570)]).toEqual([
    't1',
    't1',
    't1',
    't3',
  ])
})

test('sends nothing during Retry-After, even with no token to fall back on', async () => {
  const { valueAt, requests } = setUp((n) =>
    n === 1 ? Promise.reject(outage({ retryAfterMs: 30_000 })) : { value: 'new' },
  )
  for (const seconds of [0, 1, 29.9]) await expect(valueAt(seconds)).rejects.toMatchObject({ retriable: true })
  expect(requests).toHaveLength(1)
  expect(await valueAt(30)).toBe('new')
})

test.each([
  ['thread-1', 0],
  ['thread-2', 25],
  ['thread-10', 225],
  ['thread-500', 1000],
])('%s waits at most %i ms before its first request', (id, longest) => {
  expect([0, 0.5, 1].map((draw) => tokenJitter(id, () => draw).firstDelayMs)).toEqual([0, longest / 2, longest])
})

test('only the first request is put off', async () => {
  const { get, cache, requests } = setUp(
    () => ({ value: 'token' }),
    tokenJitter('thread-2', () => 1),
  )
  const first = get()
  expect(requests).toHaveLength(0)
  cache.drop((await first).value)
  const second = get()
  expect(requests).toHaveLength(2)
  await second
})

test.each([
  [3600, 3510],
  [15, 6.75],
])(
  'jitter brings the refresh of a token of %i s forward to %f s at the earliest',
  async (expiresInSeconds, earliest) => {
    const { valueAt } = setUp(
      (n) => ({ value: `t${n}`, expiresInSeconds }),
      tokenJitter('thread-1', () => 1),
    )
    expect([await valueAt(0), await valueAt(earliest - 0.01), await valueAt(earliest)]).toEqual(['t1', 't1', 't2'])
  },
)

test('gives up on a refresh that hangs while the old token is still good', async () => {
  vi.useFakeTimers()
  const hang = ({ signal }) => new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)))
  const { valueAt } = setUp((n, request) => (n === 1 ? { value: 'old', expiresInSeconds: 16 } : hang(request)))
  await valueAt(0)
  expect(vi.getTimerCount()).toBe(0)
  const value = valueAt(8)
  await vi.advanceTimersByTimeAsync(4000)
  expect(await value).toBe('old')
})

test('dropping a refused token spares the one that replaced it', async () => {
  const { cache, valueAt } = setUp((n) => ({ value: `t${n}` }))
  cache.drop(await valueAt(0))
  expect(await valueAt(1)).toBe('t2')
  cache.drop('t1')
  expect(await valueAt(2)).toBe('t2')
})

test('warns about the clock when a new token has already expired', async () => {
  const { valueAt, context } = setUp(() => ({ value: jwt(5) }))
  await valueAt(10)
  expect(context.warnings).toEqual([expect.stringMatching(/clock/)])
})

test('never gives an expired token, and asks at most once in half a lifetime, whatever the timing', async () => {
  const holds = async (lifetime, gaps) => {
    const state = setUp(() => ({ value: String(state.seconds), expiresInSeconds: lifetime }))
    for (const gap of gaps) {
      const issuedAt = Number(await state.valueAt(state.seconds + gap))
      expect(issuedAt + lifetime - state.seconds).toBeGreaterThan(Math.min(60, lifetime / 2))
    }
    expect(state.requests.length).toBeLessThanOrEqual(1 + state.seconds / (lifetime / 2))
  }
  await fc.assert(
    fc.asyncProperty(fc.integer({ min: 1, max: 400 }), fc.array(fc.nat(90), { size: 'medium' }), holds),
    SEEDED,
  )
})
