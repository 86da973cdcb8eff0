// The executor's half of each format, loaded on first use.
import { ExecutorError } from '../contract/errors.js'
import type { SinkWriter } from '../contract/sink.js'
import type { SourceReader } from '../contract/source.js'

const READERS = new Map<string, () => Promise<SourceReader>>([
  ['kafka', async () => (await import('../sources/kafka/read/index.js')).kafkaReader],
])

const WRITERS = new Map<string, () => Promise<SinkWriter>>([
  ['parquet', async () => (await import('../sinks/parquet/index.js')).parquetWriter],
  ['jsonl', async () => (await import('../sinks/jsonl/index.js')).jsonlWriter],
])

function load<Half>(halves: Map<string, () => Promise<Half>>, format: string): Promise<Half> {
  const loadHalf = halves.get(format)
  if (!loadHalf) throw new ExecutorError('UNKNOWN_FORMAT', `This executor does not know the format "${format}".`)
  return loadHalf()
}

export const loadReader = (format: string): Promise<SourceReader> => load(READERS, format)
export const loadWriter = (format: string): Promise<SinkWriter> => load(WRITERS, format)
