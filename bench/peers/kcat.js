import { hasCommand } from '../../scripts/lib/system-packages.js'

// The largest queue, because librdkafka pauses for a second whenever it fills, and a short wait, so that the end of
// each partition is seen at once. CRC checks stay off, as they are by default.
const TUNING = {
  'queued.min.messages': 10_000_000,
  'queued.max.messages.kbytes': 2_097_151,
  'fetch.wait.max.ms': 10,
}

const loginSettings = ({ username, password, caFile }) => ({
  'security.protocol': 'SASL_SSL',
  'sasl.mechanism': 'PLAIN',
  'sasl.username': username,
  'sasl.password': password,
  'ssl.ca.location': caFile,
})

/** `format` is kcat's flags for printing one line for each record. */
export const kcatReader = (format) => ({
  printsRecords: true,
  missing: () => (hasCommand('kcat') ? undefined : 'kcat is not installed'),
  command({ brokers, topic, sasl }) {
    const settings = Object.entries({ ...TUNING, ...(sasl && loginSettings(sasl)) })
    const flags = settings.flatMap((setting) => ['-X', setting.join('=')])
    return ['kcat', '-C', '-b', brokers, '-t', topic, '-o', 'beginning', '-e', '-q', ...flags, ...format]
  },
})
