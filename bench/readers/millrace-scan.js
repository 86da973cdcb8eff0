import { createDriver } from '../../dist/src/index.js'

const { brokers, topic, executors } = JSON.parse(process.argv[2])

const driver = createDriver({ executors })
const options = { 'kafka.bootstrap.servers': brokers, subscribe: topic, startingOffsets: 'earliest' }
const { rows, bytes } = await driver.read('kafka', options).scan()
await driver.close()
console.log(JSON.stringify({ rows, bytes }))
