import { OutputError } from '../../contract/errors.js'
import type { OutputFolder, StoredJob } from './folder.js'
import type { SaveMode } from './options.js'

type Identity = Record<string, string>

export type Decision = { action: 'start' | 'ignore' } | { action: 'resume' | 'report'; job: StoredJob }

/** The first difference, in words; undefined for the same job. */
function difference(stored: Identity, asked: Identity): string | undefined {
  const name = Object.keys({ ...stored, ...asked }).find((key) => stored[key] !== asked[key])
  const show = (value: string | undefined) => (value === undefined ? 'unset' : `"${value}"`)
  return name && `${name} was ${show(stored[name])} and is now ${show(asked[name])}`
}

async function readJobs(folder: OutputFolder, finished: boolean): Promise<StoredJob[]> {
  const jobs: StoredJob[] = []
  for (const id of await folder.jobIds()) {
    const job = (await folder.isFinished(id)) === finished ? await folder.readJob(id) : undefined
    if (job) jobs.push(job)
  }
  return jobs.sort((a, b) => b.createdAt.localeCompare(a.createdAt))
}

/** What a job should do with a folder, by its save mode and what the folder holds. Changes nothing. */
export async function decide(folder: OutputFolder, mode: SaveMode, identity: Identity): Promise<Decision> {
  const [unfinished] = await readJobs(folder, false)
  if (unfinished) {
    // Only a run that asks to overwrite may finish a job that removes files, and asking for it anew starts afresh.
    const sameIntent = (unfinished.mode === 'overwrite') === (mode === 'overwrite')
    const change =
      difference(unfinished.identity, identity) ??
      (sameIntent ? undefined : `mode was "${unfinished.mode}" and is now "${mode}"`)
    if (!change) return { action: 'resume', job: unfinished }
    if (mode === 'overwrite') return { action: 'start' }
    if (mode === 'ignore') return { action: 'ignore' }
    throw new OutputError(
      'DIFFERENT_JOB',
      `${folder.path} holds a different, unfinished job (${change}). ` +
        'Run that job again to finish it, choose another folder, or replace it with mode overwrite.',
    )
  }
  if (mode === 'append' || mode === 'overwrite') return { action: 'start' }

  const finished = await readJobs(folder, true)
  if (finished.length === 0 && (await folder.visibleNames()).length === 0) return { action: 'start' }
  if (mode === 'ignore') return { action: 'ignore' }
  const same = finished.find((job) => !difference(job.identity, identity))
  if (same) return { action: 'report', job: same }
  const holds = finished[0] ? `the output of a different job (${difference(finished[0].identity, identity)})` : 'files'
  throw new OutputError(
    'OUTPUT_EXISTS',
    `${folder.path} already holds ${holds}. Choose another folder, or set the mode to append, overwrite or ignore.`,
  )
}
