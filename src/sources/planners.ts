import type { SourcePlanner } from '../contract/source.js'
import { kafkaPlanner } from './kafka/plan/index.js'

/** The driver's half of each format that can be read. */
export const SOURCE_PLANNERS = new Map<string, SourcePlanner>([['kafka', kafkaPlanner]])
