// Usage: node print.js FOLDER
import { createDriver } from 'millrace'

const driver = createDriver({ executors: 2 })
const notes = driver.read(new URL('./notes.ts', import.meta.url), { folder: process.argv[2] })
for await (const { file, line, text } of notes) console.log(`${file}:${line}: ${text}`)
await driver.close()
