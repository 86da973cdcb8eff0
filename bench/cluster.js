// A cluster on this machine: a Redis and one executor process.
import { startExecutor } from '../test/support/executors.js'
import { startRedis } from '../test/support/redis.js'

/** Calls `use(job, redis)` with a job that has `cluster`, the URL of a queue that one executor process serves. */
export async function withCluster(job, use) {
  const redis = await startRedis({ persistent: false })
  const allowed = ['--allow-host', job.brokers, '--allow-path', job.scratch]
  const executor = startExecutor(redis.url, ['--executors', job.executors, ...allowed])
  // The driver would otherwise wait for another executor.
  const ended = executor.result.then(({ stderr }) => Promise.reject(new Error(`The executor ended: ${stderr}`)))
  try {
    return await Promise.race([use({ ...job, cluster: redis.url }, redis), ended])
  } finally {
    await executor.kill()
    await redis.close()
  }
}

/** What Redis has used since it started. */
export async function redisUsage(redis) {
  const lines = (await redis.command('info')).split('\n').map((line) => line.trim().split(':'))
  const info = Object.fromEntries(lines.map(([name, value]) => [name, Number(value)]))
  return {
    cpuSeconds: info.used_cpu_sys + info.used_cpu_user,
    networkBytes: info.total_net_input_bytes + info.total_net_output_bytes,
    peakMemoryBytes: info.used_memory_peak,
  }
}
