import { Batch } from '../../batch/batch.js'
import type { Schema } from '../../batch/types.js'
import type { ExecutorContext } from '../../contract/context.js'
import type { OpenJob, SinkWriter } from '../../contract/sink.js'
import { emptyTally } from '../../contract/tally.js'
import { publishJob } from './commit.js'
import { OutputFolder, STAGING, type UnitReceipt } from './folder.js'
import { openOutput } from './open.js'
import type { FileSinkConfig } from './options.js'
import { type FileFormat, UnitFile } from './unit-file.js'

const hasFile = (receipts: Map<number, UnitReceipt>) => [...receipts.values()].some(({ file }) => file)

/** A sink that writes a folder of files in the given format, atomically and so that a crashed job can be resumed. */
export function fileWriter<Config extends FileSinkConfig>(format: FileFormat<Config>): SinkWriter<Config> {
  async function finalReceipts(config: Config, job: OpenJob & { schema?: Schema }, context: ExecutorContext) {
    const folder = new OutputFolder(config.path)
    const units = (await folder.readJob(job.jobId))?.plan.units
    const receipts = await folder.readReceipts(job.jobId)
    if (!units?.every((_, unit) => receipts.has(unit))) throw folder.damaged('files were removed while the job ran')
    if (hasFile(receipts) || !job.schema) return receipts
    // As in Spark, a job with no rows leaves one empty file, so that readers still find the columns.
    const empty = new UnitFile(format, config, { ...job, unit: units.length }, context)
    try {
      await empty.write(Batch.fromRows([], job.schema))
      await empty.commit(emptyTally())
    } finally {
      await empty.close()
    }
    return folder.readReceipts(job.jobId)
  }

  return {
    open: openOutput,

    renew: (config, writer) => new OutputFolder(config.path).lease(writer).renew(),

    startUnit: async (config, job, context) => new UnitFile(format, config, job, context),

    async commit(config, job, context) {
      const { jobId } = job
      const folder = new OutputFolder(config.path)
      await folder.lease(job.writer).check()
      let manifest = await folder.readManifest(jobId)
      if (!manifest) {
        const receipts = [...(await finalReceipts(config, job, context)).values()]
        manifest = await publishJob(folder, { jobId, overwrite: config.mode === 'overwrite', receipts }, context)
      }
      await folder.tidy(jobId)
      return { path: config.path, files: manifest.files.length }
    },

    async release(config, { writer, failedJobId }) {
      const folder = new OutputFolder(config.path)
      const lease = folder.lease(writer)
      if (!(await lease.isHeld())) return
      try {
        await folder.storage.remove(STAGING)
        if (
          failedJobId &&
          !(await folder.isFinished(failedJobId)) &&
          !hasFile(await folder.readReceipts(failedJobId))
        ) {
          await folder.removeJob(failedJobId)
        }
      } finally {
        await lease.release()
      }
      await folder.removeEmptyState()
    },
  }
}
