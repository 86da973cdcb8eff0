// Writes flat rows as CSV files, one for each part. No file appears until every part is staged.
import { createWriteStream, existsSync } from 'node:fs'
import { mkdir, rename, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { OptionError } from 'millrace'

const stagingOf = ({ options, writeId }) => join(options.path, `.staging-${writeId}`)
const dropStaging = (context) => rm(stagingOf(context), { recursive: true, force: true })
const toField = (value) => (value === null ? '' : `"${String(value).replaceAll('"', '""')}"`)
const toLine = (values) => `${values.map(toField).join(',')}\n`

async function* toCsv(batches) {
  let names
  for await (const batch of batches) {
    if (!names) {
      names = batch.schema.fields.map(({ name }) => name)
      yield toLine(names)
    }
    yield Array.from(batch, (row) => toLine(names.map((name) => row[name]))).join('')
  }
}

/** @type {import('millrace').Sink<{ staged: string, name: string }, { path: string }>} */
export default {
  check({ options }) {
    if (!options.path) throw new OptionError('MISSING_OPTION', 'Set "path" to the folder for the CSV files.')
  },

  async stage(batches, context) {
    const { writeId, part, attemptId } = context
    await mkdir(stagingOf(context), { recursive: true })
    await pipeline(toCsv(batches), createWriteStream(join(stagingOf(context), attemptId), { flush: true }))
    // The final name is the same for every attempt, so a replay replaces a file and cannot add one.
    return { staged: attemptId, name: `${writeId}-${part}.csv` }
  },

  async commit(receipts, context) {
    for (const { staged, name } of receipts) {
      const [from, to] = [join(stagingOf(context), staged), join(context.options.path, name)]
      const movedEarlier = !existsSync(from) && existsSync(to)
      if (!movedEarlier) await rename(from, to)
    }
    await dropStaging(context)
  },

  abort: dropStaging,
}
