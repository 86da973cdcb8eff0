import { backfillCommand } from '../millrace.js'

const tenthOfPartition = ({ rows, partitions }) => Math.floor(rows / partitions / 10)

const tenth = {
  expected: (job) => ({ rows: tenthOfPartition(job) * job.partitions }),
  command(job) {
    const ends = Array.from({ length: job.partitions }, (_, partition) => [partition, tenthOfPartition(job)])
    return backfillCommand(job, '-o', `endingOffsets=${JSON.stringify({ [job.topic]: Object.fromEntries(ends) })}`)
  },
}

const growth = { of: 'millrace', against: ['millrace-tenth'] }

export const memory = {
  title: 'Memory of a backfill',
  workloads: ['json-lz4'],
  readers: {
    millrace: { command: backfillCommand },
    'millrace-tenth': tenth,
    'millrace-32MiB': { command: (job) => backfillCommand(job, '--memory', '32MiB') },
  },
  targets: [
    { name: 'Peak RSS', measure: 'rssMiB', of: 'millrace', atMost: 400 },
    { name: 'Peak RSS at ten times the records', measure: 'rss', ...growth, atMost: 1.15 },
    { name: 'Time at ten times the records', measure: 'time', ...growth, atMost: 10 },
    { name: 'Peak RSS with `--memory 32MiB`', measure: 'rss', of: 'millrace-32MiB', against: ['millrace'], atMost: 1 },
  ],
}
