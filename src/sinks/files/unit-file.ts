import { randomUUID } from 'node:crypto'
import type { Batch } from '../../batch/batch.js'
import type { ExecutorContext } from '../../contract/context.js'
import type { FileEncoder, WriteBytes } from '../../contract/encoder.js'
import type { OpenJob, UnitWriter } from '../../contract/sink.js'
import type { Tally } from '../../contract/tally.js'
import type { StagedFile } from '../../storage/storage.js'
import { type DataFile, OutputFolder, STAGING } from './folder.js'
import type { FileSinkConfig } from './options.js'

export interface FileFormat<Config> {
  /** With its leading dot. */
  extension(config: Config): string
  createEncoder(config: Config, write: WriteBytes, context: ExecutorContext): FileEncoder
}

/** Writes one unit's rows to one file: staged, synced, given a receipt, and only then given its name. */
export class UnitFile<Config extends FileSinkConfig> implements UnitWriter {
  readonly #folder: OutputFolder
  #open: { staged: StagedFile; encoder: FileEncoder } | undefined

  constructor(
    private readonly format: FileFormat<Config>,
    private readonly config: Config,
    private readonly job: OpenJob & { unit: number },
    private readonly context: ExecutorContext,
  ) {
    this.#folder = new OutputFolder(config.path)
  }

  async write(batch: Batch): Promise<void> {
    if (!this.#open) {
      const staged = await this.#folder.storage.stage(`${STAGING}/${randomUUID()}.tmp`)
      this.#open = { staged, encoder: this.format.createEncoder(this.config, staged.write, this.context) }
    }
    await this.#open.encoder.write(batch)
  }

  async commit(tally: Tally): Promise<void> {
    const folder = this.#folder
    const { jobId, unit, writer } = this.job
    const name = folder.dataFileName(jobId, unit, this.format.extension(this.config))
    let file: DataFile | undefined
    if (this.#open) {
      await this.#open.encoder.finish()
      await this.#open.staged.seal()
      file = { name, rows: tally.rows, bytes: this.#open.staged.size }
    }
    await folder.lease(writer).check()
    // An earlier attempt's file goes first, so that a receipt never stands beside a file that it does not describe.
    const held = folder.heldName(jobId, name)
    await Promise.all([folder.storage.remove(name), folder.storage.remove(held)])
    await folder.writeReceipt(jobId, unit, { tally, file })
    const mayHoldOutput = this.config.mode === 'append' || this.config.mode === 'overwrite'
    await this.#open?.staged.publish(mayHoldOutput ? held : name)
  }

  async close(): Promise<void> {
    this.#open?.encoder.release()
    await this.#open?.staged.discard()
  }
}
