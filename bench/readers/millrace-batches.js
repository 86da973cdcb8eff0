// Reports how the RSS of one stream grows between batch `early` and batch `late`.
import { join } from 'node:path'
import { createDriver } from '../../dist/src/index.js'

// RSS rises and falls with garbage collection, so each figure is a mean over this many batches.
const SAMPLES = 100

const { options, executors, scratch, early, late, rowsEach } = JSON.parse(process.argv[2])

const driver = createDriver({ executors })
const query = driver.readStream('kafka', { ...options, maxOffsetsPerTrigger: rowsEach }).writeStream('parquet', {
  path: join(scratch, 'out'),
  checkpointLocation: join(scratch, 'state'),
  trigger: 'available-now',
})
const rss = []
let rows = 0
query.on('progress', ({ numInputRows }) => {
  if (rss.length === late) return
  rows += numInputRows
  if (rss.push(process.memoryUsage.rss()) === late) void query.stop()
})
await query.awaitTermination()
await driver.close()

const rssAfter = (batches) => rss.slice(batches - SAMPLES, batches).reduce((sum, bytes) => sum + bytes, 0) / SAMPLES
console.log(JSON.stringify({ rows, rssGrowth: rssAfter(late) / rssAfter(early) }))
