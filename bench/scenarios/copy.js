import { millraceCommand } from '../millrace.js'
import { sparkReader } from '../peers/spark.js'

// It imports a package that a fresh clone has only once the run has begun.
const around = async (job, run) => (await import('../topics.js')).withCopyTopics(job, run)

function command(job) {
  const sink = [`kafka.bootstrap.servers=${job.brokers}`, `topic=${job.copyTopic}`, 'kafka.compression.type=lz4']
  return millraceCommand('backfill', job, '--format', 'kafka', ...sink.flatMap((option) => ['-s', option]), '--json')
}

export const copy = {
  title: 'Copy to a new lz4 topic',
  workloads: ['json-lz4'],
  readers: { millrace: { command, around }, spark: { ...sparkReader('copy'), around } },
  targets: [{ name: 'Copy speed against Spark', measure: 'speed', of: 'millrace', against: ['spark'], atLeast: 2 }],
}
