import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { startBroker } from 'millrace/testing'
import { onTestFinished } from 'vitest'

/** A broker with the topic `t`, closed when the test ends. */
export async function brokerWithTopic(options, topicOptions) {
  const broker = await startBroker(options)
  onTestFinished(() => broker.close())
  broker.createTopic('t', topicOptions)
  return broker
}

export const values = (...texts) => texts.map((value) => ({ value }))

export async function kcat(broker, args, input = '') {
  const options = { maxBuffer: 2 ** 26, timeout: 30_000 }
  const running = promisify(execFile)('kcat', ['-b', broker.bootstrapServers, ...args], options)
  running.child.stdin.on('error', () => {}).end(input)
  return (await running).stdout.split('\n').slice(0, -1)
}

export const kcatRead = (broker, format, ...args) =>
  kcat(broker, [
    '-C',
    '-t',
    't',
    '-e',
    '-q',
    '-X',
    'check.crcs=true',
    '-X',
    'fetch.wait.max.ms=10',
    '-f',
    `${format}\n`,
    ...args,
  ])
