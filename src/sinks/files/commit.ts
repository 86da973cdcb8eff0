import type { ExecutorContext } from '../../contract/context.js'
import { sumTallies } from '../../contract/tally.js'
import { belongsTo, type Manifest, type OutputFolder, SUCCESS, type UnitReceipt } from './folder.js'

async function removeOtherJobs(folder: OutputFolder, jobId: string, context: ExecutorContext): Promise<void> {
  for (const other of await folder.jobIds()) if (other !== jobId) await folder.removeJob(other)
  const foreign = (await folder.visibleNames()).filter((name) => !belongsTo(jobId, name))
  if (foreign.length === 0) return
  context.warn(
    `${folder.path} also holds ${foreign.length} entries that Millrace did not write, such as "${foreign[0]}". ` +
      'Overwriting leaves them; remove them yourself if they are old output.',
  )
}

/** Makes a job's files the folder's content. Each step can be repeated, so a crash in here is finished by a rerun. */
export async function publishJob(
  folder: OutputFolder,
  { jobId, overwrite, receipts }: { jobId: string; overwrite: boolean; receipts: readonly UnitReceipt[] },
  context: ExecutorContext,
): Promise<Manifest> {
  const { storage } = folder
  const files = receipts.flatMap(({ file }) => file ?? [])
  await storage.remove(SUCCESS)
  const visible = new Set(await folder.visibleNames())
  for (const { name } of files) if (!visible.has(name)) await storage.move(folder.heldName(jobId, name), name)
  await storage.sync('')
  if (overwrite) await removeOtherJobs(folder, jobId, context)
  const manifest = {
    finishedAt: new Date().toISOString(),
    tally: sumTallies(receipts.map(({ tally }) => tally)),
    files,
  }
  await folder.writeManifest(jobId, manifest)
  return manifest
}
