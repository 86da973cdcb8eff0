// Reports the CPU time of all threads while a stream with the default trigger has nothing to read.
import { once } from 'node:events'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { createDriver } from '../../dist/src/index.js'

const SETTLE_MS = 3000
const MEASURE_MS = 15_000

const { options, executors, scratch } = JSON.parse(process.argv[2])

const driver = createDriver({ executors })
const query = driver
  .readStream('kafka', { ...options, startingOffsets: 'latest' })
  .writeStream('parquet', { path: join(scratch, 'out'), checkpointLocation: join(scratch, 'state') })
let rows = 0
query.on('progress', ({ numInputRows }) => (rows += numInputRows))
const ended = query.awaitTermination()

await Promise.race([once(query, 'progress'), once(query, 'idle'), ended])
await sleep(SETTLE_MS)
const [cpuBefore, started] = [process.cpuUsage(), performance.now()]
await sleep(MEASURE_MS)
const { user, system } = process.cpuUsage(cpuBefore)
const timedSeconds = (performance.now() - started) / 1000

await query.stop()
await ended
await driver.close()
console.log(JSON.stringify({ rows, timedSeconds, timedCpuSeconds: (user + system) / 1e6 }))
