// Usage: node convert.js JSONL_PATH CSV_FOLDER CHECKPOINT_FOLDER
import { createDriver } from 'millrace'

const [input, path, checkpointLocation] = process.argv.slice(2)
const driver = createDriver({ executors: 2 })
const rows = driver.read('jsonl', { path: input })
const report = await rows.write(new URL('./csv.js', import.meta.url), { path, checkpointLocation })
console.log(`${report.output.status}: ${report.rows} rows`)
await driver.close()
