import type { Batch } from '../../batch/batch.js'
import type { ExecutorContext } from '../../contract/context.js'
import type { OpenJob, UnitWriter } from '../../contract/sink.js'
import type { Tally } from '../../contract/tally.js'
import type { StagedFile } from '../../storage/storage.js'
import { encodeStored } from '../../storage/stored-json.js'
import { EncodedFile, type FileFormat } from './encoded-file.js'
import { OutputFolder } from './folder.js'
import type { FileSinkConfig } from './options.js'
import { storeMore, storeTally, type UnitReceipt } from './state.js'

/** Writes one unit's rows to one file: staged, synced, given a receipt, and only then given its name. */
export class UnitFile<Config extends FileSinkConfig> implements UnitWriter {
  readonly #folder: OutputFolder
  readonly #file: EncodedFile<Config>
  #receipt: StagedFile | undefined

  constructor(
    private readonly format: FileFormat<Config>,
    private readonly config: Config,
    private readonly job: OpenJob & { unit: number },
    context: ExecutorContext,
  ) {
    this.#folder = new OutputFolder(config.path)
    this.#file = new EncodedFile(format, config, () => this.#folder.stage(), context)
  }

  write(batch: Batch): Promise<void> {
    return this.#file.write(batch)
  }

  async commit(tally: Tally, more?: readonly unknown[]): Promise<void> {
    const folder = this.#folder
    const { jobId, unit, writer } = this.job
    const name = folder.dataFileName(jobId, unit, this.format.extension(this.config))
    const staged = await this.#file.seal()
    const receipt = await this.#stageReceipt({
      tally: storeTally(tally),
      file: staged && { name, rows: tally.rows, bytes: staged.size },
      columns: this.#file.columns(),
      ...storeMore(more),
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
    await staged?.publish(mayHoldOutput ? held : name)
  }

  async close(): Promise<void> {
    await Promise.all([this.#file.close(), this.#receipt?.discard()])
  }

  async #stageReceipt(receipt: UnitReceipt): Promise<StagedFile> {
    this.#receipt = await this.#folder.stage()
    await this.#receipt.write([Buffer.from(encodeStored(receipt))])
    await this.#receipt.seal()
    return this.#receipt
  }
}
