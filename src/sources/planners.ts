import type { SourcePlanner } from '../contract/source.js'
import { httpPlanner } from './http/plan.js'
import { jdbcPlanner } from './jdbc/plan.js'
import { jsonlSourcePlanner } from './jsonl/plan.js'
import { kafkaPlanner } from './kafka/plan/index.js'
import { configureStream } from './kafka/plan/stream/configure.js'

/** The driver's half of each format that can be read. */
export const SOURCE_PLANNERS = new Map<string, SourcePlanner>([
  ['kafka', kafkaPlanner],
  ['http', httpPlanner],
  ['jdbc', jdbcPlanner],
  ['jsonl', jsonlSourcePlanner],
])

/** The same for the formats that can be streamed. */
export const STREAM_PLANNERS = new Map<string, SourcePlanner>([
  ['kafka', { ...kafkaPlanner, configure: configureStream }],
])
