import { randomUUID } from 'node:crypto'
import { OutputError } from '../../contract/errors.js'
import type { Writer } from '../../contract/sink.js'
import { Lease } from '../../storage/lease.js'
import { LocalStorage } from '../../storage/local.js'
import type { StagedFile, Storage } from '../../storage/storage.js'
import { readStored, writeStored } from '../../storage/stored-json.js'
import {
  belongsTo,
  type DataFile,
  isJob,
  isManifest,
  isReceipt,
  type Manifest,
  type StoredJob,
  type UnitReceipt,
} from './state.js'

const STATE = '_millrace'
const JOBS = `${STATE}/jobs`
export const STAGING = `${STATE}/staging`
export const SUCCESS = '_SUCCESS'
export const STREAM = `${STATE}/stream.json`
export const PUBLISHING = `${STATE}/publishing.json`
export const SINK_LOG = '_spark_metadata'

/** The names of an output folder's files, and the reading and writing of its state. */
export class OutputFolder {
  readonly storage: Storage

  constructor(readonly path: string) {
    this.storage = new LocalStorage(path)
  }

  lease(writer: Writer): Lease {
    return new Lease(this.storage, `${STATE}/locks`, writer, this.path)
  }

  /** Fixed by job and unit, so that a retry replaces a file and cannot add one. Topic names can be too long for it. */
  dataFileName(jobId: string, unit: number, extension: string): string {
    return `part-${String(unit).padStart(5, '0')}-${jobId}${extension}`
  }

  stagingName(): string {
    return `${STAGING}/${randomUUID()}.tmp`
  }

  stage(): Promise<StagedFile> {
    return this.storage.stage(this.stagingName())
  }

  async holdsStream(): Promise<boolean> {
    return ((await this.storage.size(STREAM)) ?? (await this.storage.size(SINK_LOG))) !== undefined
  }

  receiptName(jobId: string, unit: number): string {
    return `${JOBS}/${jobId}/receipts/${unit}.json`
  }

  /** Where a job's files wait for its end, so that a job that never ends leaves the earlier output as it was. */
  heldFolder(jobId: string): string {
    return `${JOBS}/${jobId}/held`
  }

  heldName(jobId: string, name: string): string {
    return `${this.heldFolder(jobId)}/${name}.held`
  }

  /** What readers see: like Spark and Arrow, they skip names that begin with an underscore or a dot. */
  async visibleNames(): Promise<string[]> {
    return (await this.storage.list('')).filter((name) => !/^[_.]/.test(name))
  }

  jobIds(): Promise<string[]> {
    return this.storage.list(JOBS).then((names) => names.filter((name) => !name.startsWith('.')))
  }

  async isFinished(jobId: string): Promise<boolean> {
    return (await this.storage.size(`${JOBS}/${jobId}/manifest.json`)) !== undefined
  }

  /** Whether the run that stored the manifest lived to clear up after itself. */
  async isTidy(jobId: string): Promise<boolean> {
    return (await this.storage.size(`${JOBS}/${jobId}/receipts`)) === undefined
  }

  /** How many levels of the path, from the folder itself upwards, do not exist yet. */
  async missingLevels(): Promise<number> {
    const depth = this.path.split(/[\\/]/).length - 1
    let levels = 0
    while (levels < depth && (await this.storage.size('../'.repeat(levels))) === undefined) levels++
    return levels
  }

  async readJob(jobId: string): Promise<StoredJob | undefined> {
    const name = `${JOBS}/${jobId}/plan.json`
    const job = await readStored<StoredJob>(this.storage, name)
    if (job === undefined) return undefined
    if (!job || !isJob(jobId, job)) throw this.damaged(`${name} is damaged`)
    return job
  }

  async writeJob(job: StoredJob): Promise<void> {
    await writeStored(this.storage, `${JOBS}/${job.id}/plan.json`, job, { durable: true })
    for (const parent of [JOBS, STATE, '']) await this.storage.sync(parent)
  }

  async readManifest(jobId: string): Promise<Manifest | undefined> {
    const name = `${JOBS}/${jobId}/manifest.json`
    const manifest = await readStored<Manifest>(this.storage, name)
    if (manifest === undefined) return undefined
    if (!manifest || !isManifest(jobId, manifest)) throw this.damaged(`${name} is damaged`)
    return manifest
  }

  writeManifest(jobId: string, manifest: Manifest): Promise<void> {
    return writeStored(this.storage, `${JOBS}/${jobId}/manifest.json`, manifest, { durable: true })
  }

  /** The units that are done: those with a receipt whose file, if they have one, was published whole. */
  async readReceipts(jobId: string): Promise<Map<number, UnitReceipt>> {
    const folder = `${JOBS}/${jobId}/receipts`
    const names = (await this.storage.list(folder)).filter((name) => /^\d+\.json$/.test(name))
    const receipts = new Map<number, UnitReceipt>()
    for (const unit of names.map((name) => Number.parseInt(name, 10)).sort((a, b) => a - b)) {
      const receipt = await readStored<UnitReceipt>(this.storage, this.receiptName(jobId, unit))
      if (!receipt || !isReceipt(jobId, receipt)) continue
      if (!receipt.file || (await this.#isWhole(jobId, receipt.file))) receipts.set(unit, receipt)
    }
    return receipts
  }

  /** Undoes finished units for good, so that their numbers can be given to others. */
  async removeUnits(jobId: string, units: readonly (readonly [number, UnitReceipt])[]): Promise<void> {
    for (const [unit, { file }] of units) {
      await this.storage.remove(this.receiptName(jobId, unit))
      for (const name of file ? [file.name, this.heldName(jobId, file.name)] : []) await this.storage.remove(name)
    }
    if (units.length > 0) await this.storage.sync(`${JOBS}/${jobId}/receipts`)
  }

  /** Removes what a finished job no longer needs, and marks the folder as complete. */
  async tidy(jobId: string): Promise<void> {
    await this.storage.write(SUCCESS, '', { durable: true })
    for (const name of [this.heldFolder(jobId), `${JOBS}/${jobId}/receipts`]) await this.storage.remove(name)
  }

  /** The state goes last, so that a crash in between leaves no file that nobody owns. */
  async removeJob(jobId: string): Promise<void> {
    for (const name of await this.visibleNames()) if (belongsTo(jobId, name)) await this.storage.remove(name)
    await this.storage.remove(`${JOBS}/${jobId}`)
  }

  async removeEmptyFolders(jobId: string, createdFolders: number): Promise<void> {
    for (const name of [`${JOBS}/${jobId}`, JOBS, STATE]) await this.storage.removeIfEmpty(name)
    for (let level = 0; level < createdFolders; level++) await this.storage.removeIfEmpty('../'.repeat(level))
  }

  damaged(problem: string): OutputError {
    return new OutputError(
      'OUTPUT_DAMAGED',
      `The output in ${this.path} cannot be trusted: ${problem}. ` +
        'Restore what is missing, choose another folder, or write it all again with mode overwrite.',
    )
  }

  async #isWhole(jobId: string, { name, bytes }: DataFile): Promise<boolean> {
    return ((await this.storage.size(name)) ?? (await this.storage.size(this.heldName(jobId, name)))) === bytes
  }
}
