import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { redisUsage, withCluster } from '../cluster.js'
import { backfillCommand, millraceCommand } from '../millrace.js'

const WARM_UP_TASKS = 100

const clusterBackfill = {
  command: backfillCommand,
  around: (given, run) =>
    withCluster(given, async (job) => {
      const warmUp = join(job.scratch, 'warm-up')
      await run({ ...job, scratch: warmUp })
      rmSync(warmUp, { recursive: true })
      return run(job)
    }),
}

export const cluster = {
  title: 'A backfill through Redis',
  workloads: ['json-lz4'],
  readers: { millrace: { command: backfillCommand }, 'millrace-cluster': clusterBackfill },
  targets: [
    {
      name: 'Cluster time against threads',
      measure: 'time',
      of: 'millrace-cluster',
      against: ['millrace'],
      atMost: 1.2,
    },
  ],
}

async function countWithTaskCosts(job, redis, run) {
  await run({ ...job, tasks: WARM_UP_TASKS })
  const before = await redisUsage(redis)
  const result = await run({ ...job, tasks: job.rows })
  const after = await redisUsage(redis)
  const { tasks } = result
  if (tasks !== job.rows) throw new Error(`ran ${tasks} tasks instead of ${job.rows}`)
  const queue = {
    driverMsPerTask: (1000 * result.cpuSeconds) / tasks,
    redisMsPerTask: (1000 * (after.cpuSeconds - before.cpuSeconds)) / tasks,
    redisBytesPerTask: (after.networkBytes - before.networkBytes) / tasks,
    redisPeakBytes: after.peakMemoryBytes,
  }
  return { ...result, queue }
}

export const manyTasks = {
  title: 'A driver with 100,000 tasks',
  workloads: ['few-records'],
  readers: {
    'millrace-cluster': {
      slow: true,
      command: (job) => millraceCommand('count', job, '--min-partitions', job.tasks, '--json'),
      around: (given, run) => withCluster(given, (job, redis) => countWithTaskCosts(job, redis, run)),
    },
  },
  targets: [
    { name: 'Peak RSS of a driver with 100,000 tasks', measure: 'rssMiB', of: 'millrace-cluster', atMost: 512 },
  ],
}
