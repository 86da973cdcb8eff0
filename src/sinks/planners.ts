import type { SinkPlanner } from '../contract/sink.js'
import { jsonlPlanner } from './jsonl/options.js'
import { kafkaSinkPlanner } from './kafka/options.js'
import { parquetPlanner } from './parquet/options.js'

/** The driver's half of each format that can be written. */
export const SINK_PLANNERS = new Map<string, SinkPlanner>([
  ['parquet', parquetPlanner],
  ['jsonl', jsonlPlanner],
  ['kafka', kafkaSinkPlanner],
])
