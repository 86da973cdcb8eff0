import { createDriver } from '../../dist/src/index.js'

const { options, executors } = JSON.parse(process.argv[2])

const driver = createDriver({ executors })
const { rows, bytes } = await driver.read('kafka', options).scan()
await driver.close()
console.log(JSON.stringify({ rows, bytes }))
