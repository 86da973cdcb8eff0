import { millraceCommand } from '../millrace.js'
import { kcatReader } from '../peers/kcat.js'

export const jsonl = {
  title: 'JSON Lines into a pipe',
  workloads: ['json-lz4'],
  readers: {
    millrace: { printsRecords: true, command: (job) => millraceCommand('read', job) },
    kcat: kcatReader(['-J']),
  },
  targets: [
    { name: '`read` speed against `kcat -J`', measure: 'speed', of: 'millrace', against: ['kcat'], atLeast: 2 },
  ],
}
