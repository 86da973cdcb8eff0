import { join } from 'node:path'
import { backfillCommand, libraryReader, millraceCommand } from '../millrace.js'

const BATCHES = { early: 500, late: 5000, rowsEach: 10 }

const streamReader = {
  command(job) {
    const folders = ['--to', join(job.scratch, 'out'), '--checkpoint', join(job.scratch, 'state')]
    return millraceCommand('stream', job, ...folders, '--from', 'earliest', '--trigger', 'available-now')
  },
  totals: (lines) => ({ rows: lines.reduce((rows, line) => rows + JSON.parse(line).numInputRows, 0) }),
}

export const availableNow = {
  title: 'An available-now stream to Parquet',
  workloads: ['json-lz4'],
  readers: { 'millrace-stream': streamReader, millrace: { command: backfillCommand } },
  targets: [
    {
      name: 'Available-now time against a backfill',
      measure: 'time',
      of: 'millrace-stream',
      against: ['millrace'],
      atMost: 1.2,
    },
  ],
}

export const idle = {
  title: 'An idle stream',
  workloads: ['json-lz4'],
  readers: { millrace: { ...libraryReader('millrace-idle.js'), slow: true, expected: () => ({ rows: 0 }) } },
  targets: [{ name: 'CPU of an idle stream', measure: 'cpuShare', of: 'millrace', atMost: 2 }],
}

export const manyBatches = {
  title: 'A stream of 5,000 batches',
  workloads: ['json-one'],
  readers: {
    millrace: {
      ...libraryReader('millrace-batches.js', BATCHES),
      slow: true,
      expected: () => ({ rows: BATCHES.late * BATCHES.rowsEach }),
    },
  },
  targets: [{ name: 'RSS after 5,000 batches against 500', measure: 'rssGrowth', of: 'millrace', atMost: 1.15 }],
}
