import { backfillCommand } from '../millrace.js'

export const far = {
  title: 'Backfill from a broker 30 ms away',
  workloads: ['json-one'],
  readers: {
    millrace: { command: backfillCommand },
    'millrace-far': { command: (job) => backfillCommand({ ...job, brokers: job.farBrokers }) },
  },
  targets: [
    { name: 'Far speed against loopback', measure: 'speed', of: 'millrace-far', against: ['millrace'], atLeast: 0.5 },
  ],
}
