// The roster of executors, and the expiry of every key: whatever no living process refreshes goes away.
import type { Redis } from 'ioredis'
import { PREFIX, QUEUES, type QueueName } from './protocol.js'

const ROSTER = `${PREFIX}:executors`
const queueKeys = (...names: string[]) => QUEUES.flatMap((queue) => names.map((name) => `${PREFIX}:${queue}:${name}`))
const IN_USE = [ROSTER, ...queueKeys('wait', 'active')]
const SHARED = [...IN_USE, ...queueKeys('meta', 'id', 'events', 'marker', 'stalled', 'stalled-check')]
/** BullMQ times its checks by the expiry of `stalled-check`. */
const REFRESHED = SHARED.filter((key) => !key.endsWith(':stalled-check'))

export const ticketKey = (queue: QueueName, id: string) => `${PREFIX}:${queue}:${id}`

// The times are Redis's own, so the machines' clocks need not agree.
const REFRESH = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local lease = tonumber(ARGV[1])
if ARGV[2] ~= '' then redis.call('ZADD', KEYS[1], now + lease, ARGV[2]) end
redis.call('ZREMRANGEBYSCORE', KEYS[1], 0, now)
local missing = {}
for _, key in ipairs(KEYS) do
  local left = redis.call('PTTL', key)
  if left == -2 then missing[#missing + 1] = key
  elseif left < 2 * lease then redis.call('PEXPIRE', key, 2 * lease) end
end
return { redis.call('ZRANGE', KEYS[1], 0, -1), missing }`

const TIDY = `if redis.call('EXISTS', unpack(KEYS, 1, ${IN_USE.length})) == 0 then redis.call('DEL', unpack(KEYS)) end`

export const rosterEntry = (name: string, threads: number) => `${threads} ${name}`

/** Extends the life of the shared keys and of `tickets`, and lists an executor's `entry` for one more lease. */
export async function refreshKeys(
  client: Redis,
  leaseMs: number,
  { entry = '', tickets = [] }: { entry?: string; tickets?: readonly string[] },
): Promise<{ threads: number; executors: string[]; missing: Set<string> }> {
  const keys = [...REFRESHED, ...tickets]
  const reply = await client.eval(REFRESH, keys.length, [...keys, String(Math.ceil(leaseMs)), entry] as never)
  const [roster, missing] = reply as [string[], string[]]
  const threads = roster.reduce((sum, listed) => sum + (Number.parseInt(listed, 10) || 0), 0)
  const executors = roster.map((listed) => listed.slice(listed.indexOf(' ') + 1))
  return { threads, executors, missing: new Set(missing) }
}

export async function leaveRoster(client: Redis, entry: string): Promise<void> {
  await client.zrem(ROSTER, entry)
}

/** The last to leave removes the queues' own keys. */
export async function tidyKeys(client: Redis): Promise<void> {
  await client.eval(TIDY, SHARED.length, ...SHARED)
}
