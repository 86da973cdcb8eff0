import { fileURLToPath } from 'node:url'

const nodeReader = (file) => (job) => [
  process.execPath,
  fileURLToPath(new URL(`./readers/${file}`, import.meta.url)),
  JSON.stringify(job),
]

/**
 * Each scenario names its readers; the others are compared with the first. A reader turns a job,
 * `{ brokers, topic, partitions, executors, scratch }`, into a command. The last line that the command prints is
 * `{"rows":N,"bytes":N}`, where bytes sums keys and values. `scratch` is an empty folder for its output.
 */
export const SCENARIOS = {
  // Decode the key and value of every record.
  scan: {
    millrace: nodeReader('millrace-scan.js'),
    kafkajs: nodeReader('kafkajs-scan.js'),
  },
}
