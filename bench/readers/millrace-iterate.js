import { createDriver } from '../../dist/src/index.js'

const { options, executors } = JSON.parse(process.argv[2])

const driver = createDriver({ executors })
let rows = 0
let bytes = 0
for await (const { key, value } of driver.read('kafka', options)) {
  rows++
  bytes += (key?.length ?? 0) + (value?.length ?? 0)
}
await driver.close()
console.log(JSON.stringify({ rows, bytes }))
