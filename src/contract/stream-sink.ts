import type { Schema } from '../batch/types.js'
import type { ExecutorContext } from './context.js'
import type { UnitWriter, Writer } from './sink.js'

/** One run of a stream. */
export interface StreamRun {
  /** From the checkpoint's `metadata`: the same in every run. */
  readonly queryId: string
  readonly writer: Writer
}

export interface StreamOpening extends StreamRun {
  /** The newest batch in the checkpoint's offset log, and the newest in its commit log; -1 for none. */
  readonly lastPlanned: number
  readonly lastCommitted: number
}

export interface StreamUnit extends StreamRun {
  readonly batchId: number
  /** A batch's units are stored before it runs, so a replay gives each number the same rows. */
  readonly unit: number
  /** Whether an earlier run may have written some of this batch. */
  readonly replay: boolean
}

export interface StreamBatch extends StreamRun {
  readonly batchId: number
  /** What each unit's `commit` gave, in the order of the units. */
  readonly outputs: readonly unknown[]
  /** Given where it is known without rows. */
  readonly schema?: Schema
}

/** The executor's half of a sink, for streams. Any call may be repeated, since the executor can die before it answers. */
export interface StreamSinkWriter<Config = unknown> {
  /**
   * First contact, and recovery from a crash. It refuses output that belongs to another stream, and gives the newest
   * batch that the output holds whole (-1 for none or unknown), which is then not written again.
   */
  open(config: Config, opening: StreamOpening, context: ExecutorContext): Promise<{ lastBatch: number }>
  /** Called every few seconds. A throw means that another writer has the output. */
  renew?(config: Config, run: StreamRun, context: ExecutorContext): Promise<void>
  startUnit(config: Config, unit: StreamUnit, context: ExecutorContext): Promise<UnitWriter>
  /** Every unit is committed. The checkpoint's own commit follows. */
  commitBatch?(config: Config, batch: StreamBatch, context: ExecutorContext): Promise<void>
  /** Called last, whatever happened. */
  release?(config: Config, run: StreamRun, context: ExecutorContext): Promise<void>
}
