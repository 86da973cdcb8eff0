import { spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { availableParallelism, cpus, totalmem } from 'node:os'
import { join } from 'node:path'
import { ROOT } from '../../scripts/lib/run.js'

const read = (path) => readFileSync(join(ROOT, path), 'utf8')
const printed = (command, flag) => spawnSync(command, [flag], { encoding: 'utf8' }).output?.join('') ?? ''

/** The machine and the versions, as one sentence for the report. */
export function describeSetup(executors) {
  const { dependencies } = JSON.parse(read('bench/package.json'))
  const versions = {
    Millrace: JSON.parse(read('package.json')).version,
    Node: process.versions.node,
    Kafka: read('.cache/bench/kafka/kafka.log').match(/Kafka version: (\S+)/)?.[1],
    Java: printed('java', '-version').match(/"(.+?)"/)?.[1],
    Go: printed('go', 'version').match(/go(\d\S+)/)?.[1],
    'franz-go': read('bench/go/go.mod').match(/franz-go v(\S+)/)?.[1],
    kcat: printed('kcat', '-V').match(/Version (\S+)/)?.[1],
    kafkajs: dependencies.kafkajs,
    '@platformatic/kafka': dependencies['@platformatic/kafka'],
    Spark: read('bench/peers/spark.js').match(/VERSION = '(.+?)'/)?.[1],
  }
  const known = Object.entries(versions).filter(([, version]) => version)
  const machine = `${availableParallelism()} cores (${cpus()[0]?.model}), ${Math.round(totalmem() / 2 ** 30)} GiB`
  return `${executors} executors on ${machine}, shared with the broker. ${known.map((pair) => pair.join(' ')).join(', ')}.`
}
