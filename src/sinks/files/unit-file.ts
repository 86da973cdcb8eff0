import type { Batch } from '../../batch/batch.js'
import { mergeSchemas } from '../../batch/merge.js'
import type { Schema } from '../../batch/types.js'
import type { ExecutorContext } from '../../contract/context.js'
import type { FileEncoder, WriteBytes } from '../../contract/encoder.js'
import type { OpenJob, UnitWriter } from '../../contract/sink.js'
import type { Tally } from '../../contract/tally.js'
import type { StagedFile } from '../../storage/storage.js'
import { encodeStored } from '../../storage/stored-json.js'
import { columnTypes } from './column-types.js'
import { OutputFolder } from './folder.js'
import type { FileSinkConfig } from './options.js'
import { storeTally, type UnitReceipt } from './state.js'

export interface FileFormat<Config> {
  /** Whether a file declares its columns' types, so that readers expect all files to agree. */
  readonly typed: boolean
  /** With its leading dot. */
  extension(config: Config): string
  createEncoder(config: Config, write: WriteBytes, context: ExecutorContext): FileEncoder
}

/** Writes one unit's rows to one file: staged, synced, given a receipt, and only then given its name. */
export class UnitFile<Config extends FileSinkConfig> implements UnitWriter {
  readonly #folder: OutputFolder
  #open: { staged: StagedFile; encoder: FileEncoder } | undefined
  #receipt: StagedFile | undefined
  #schema: Schema | undefined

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
      const staged = await this.#folder.stage()
      this.#open = { staged, encoder: this.format.createEncoder(this.config, staged.write, this.context) }
    }
    await this.#open.encoder.write(batch)
    if (this.format.typed) this.#schema = mergeSchemas(this.#schema ?? batch.schema, batch.schema)
  }

  async commit(tally: Tally): Promise<void> {
    const folder = this.#folder
    const { jobId, unit, writer } = this.job
    const name = folder.dataFileName(jobId, unit, this.format.extension(this.config))
    await this.#open?.encoder.finish()
    await this.#open?.staged.seal()
    const receipt = await this.#stageReceipt({
      tally: storeTally(tally),
      file: this.#open && { name, rows: tally.rows, bytes: this.#open.staged.size },
      columns: this.#schema && columnTypes(this.#schema),
    })
    const held = folder.heldName(jobId, name)
    const earlier: string[] = []
    for (const place of [name, held]) if ((await folder.storage.size(place)) !== undefined) earlier.push(place)
    // A writer that takes over after this check empties the staging folder, so the renames below then fail.
    await folder.lease(writer).check()
    // An earlier attempt's file goes first, so that a receipt never stands beside a file that it does not describe.
    for (const place of earlier) await folder.storage.remove(place)
    await receipt.publish(folder.receiptName(jobId, unit))
    const mayHoldOutput = this.config.mode === 'append' || this.config.mode === 'overwrite'
    await this.#open?.staged.publish(mayHoldOutput ? held : name)
  }

  async close(): Promise<void> {
    this.#open?.encoder.release()
    await Promise.all([this.#open?.staged.discard(), this.#receipt?.discard()])
  }

  async #stageReceipt(receipt: UnitReceipt): Promise<StagedFile> {
    this.#receipt = await this.#folder.stage()
    await this.#receipt.write([Buffer.from(encodeStored(receipt))])
    await this.#receipt.seal()
    return this.#receipt
  }
}
