import { OutputError } from '../../contract/errors.js'
import type { JobPlan, Writer } from '../../contract/sink.js'
import type { Tally } from '../../contract/tally.js'
import { Lease } from '../../storage/lease.js'
import { LocalStorage } from '../../storage/local.js'
import type { Storage } from '../../storage/storage.js'
import { readStored, writeStored } from '../../storage/stored-json.js'
import type { SaveMode } from './options.js'

const STATE = '_millrace'
const JOBS = `${STATE}/jobs`
export const STAGING = `${STATE}/staging`
export const SUCCESS = '_SUCCESS'

export interface StoredJob {
  readonly id: string
  readonly createdAt: string
  readonly identity: Record<string, string>
  readonly mode: SaveMode
  readonly plan: JobPlan
}

export interface DataFile {
  readonly name: string
  readonly rows: number
  readonly bytes: number
}

export interface UnitReceipt {
  readonly tally: Tally
  /** Absent when the unit had no rows. */
  readonly file?: DataFile
}

/** Its presence is what makes a job finished. */
export interface Manifest {
  readonly finishedAt: string
  readonly tally: Tally
  readonly files: readonly DataFile[]
}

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

  async readJob(jobId: string): Promise<StoredJob | undefined> {
    const name = `${JOBS}/${jobId}/plan.json`
    const job = await readStored<StoredJob>(this.storage, name)
    if (job === undefined) return undefined
    if (job?.id !== jobId || !job.identity || !Array.isArray(job.plan?.units)) throw this.damaged(`${name} is damaged`)
    return job
  }

  writeJob(job: StoredJob): Promise<void> {
    return writeStored(this.storage, `${JOBS}/${job.id}/plan.json`, job, { durable: true })
  }

  async readManifest(jobId: string): Promise<Manifest | undefined> {
    const name = `${JOBS}/${jobId}/manifest.json`
    const manifest = await readStored<Manifest>(this.storage, name)
    if (manifest === undefined) return undefined
    if (!manifest?.tally || !Array.isArray(manifest.files)) throw this.damaged(`${name} is damaged`)
    return manifest
  }

  writeManifest(jobId: string, manifest: Manifest): Promise<void> {
    return writeStored(this.storage, `${JOBS}/${jobId}/manifest.json`, manifest, { durable: true })
  }

  /** Not synced: if a power cut loses a receipt, its unit is only written again. */
  writeReceipt(jobId: string, unit: number, receipt: UnitReceipt): Promise<void> {
    return writeStored(this.storage, `${JOBS}/${jobId}/receipts/${unit}.json`, receipt)
  }

  /** The units that are done: those with a receipt whose file, if they have one, was published whole. */
  async readReceipts(jobId: string): Promise<Map<number, UnitReceipt>> {
    const folder = `${JOBS}/${jobId}/receipts`
    const names = (await this.storage.list(folder)).filter((name) => /^\d+\.json$/.test(name))
    const receipts = new Map<number, UnitReceipt>()
    for (const unit of names.map((name) => Number.parseInt(name, 10)).sort((a, b) => a - b)) {
      const receipt = await readStored<UnitReceipt>(this.storage, `${folder}/${unit}.json`)
      if (receipt?.tally && (!receipt.file || (await this.#isWhole(jobId, receipt.file)))) receipts.set(unit, receipt)
    }
    return receipts
  }

  /** Removes what a finished job no longer needs, and marks the folder as complete. */
  async tidy(jobId: string): Promise<void> {
    await this.storage.write(SUCCESS, '', { durable: true })
    for (const name of [`${JOBS}/${jobId}/receipts`, this.heldFolder(jobId), STAGING]) await this.storage.remove(name)
  }

  /** The state goes last, so that a crash in between leaves no file that nobody owns. */
  async removeJob(jobId: string): Promise<void> {
    for (const name of await this.visibleNames()) if (belongsTo(jobId, name)) await this.storage.remove(name)
    await this.storage.remove(`${JOBS}/${jobId}`)
  }

  async removeEmptyState(): Promise<void> {
    for (const name of [JOBS, STATE]) await this.storage.removeIfEmpty(name)
  }

  damaged(problem: string): OutputError {
    return new OutputError(
      'OUTPUT_DAMAGED',
      `The output in ${this.path} cannot be trusted: ${problem}. Restore the file, or write to an empty folder.`,
    )
  }

  async #isWhole(jobId: string, { name, bytes }: DataFile): Promise<boolean> {
    return ((await this.storage.size(name)) ?? (await this.storage.size(this.heldName(jobId, name)))) === bytes
  }
}

export function belongsTo(jobId: string, fileName: string): boolean {
  return /^part-\d+-([\da-f-]{36})\.(?:(?:\w+\.)?parquet|jsonl)$/.exec(fileName)?.[1] === jobId
}
