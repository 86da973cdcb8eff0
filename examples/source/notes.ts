// Reads a folder of text files as rows of lines: one task for each file.
import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { OptionError, type Source } from 'millrace'

interface Options {
  folder?: string
}

interface Split {
  file: string
  /** How many lines have been delivered. */
  from: number
}

const LINES_AT_ONCE = 1000

export default {
  schema: 'file STRING, line INT, text STRING',
  concurrency: 8,

  async discover({ options }) {
    if (!options.folder) throw new OptionError('MISSING_OPTION', 'Set "folder" to a folder of .txt files.')
    return readdir(options.folder)
  },

  plan: (names) =>
    names
      .filter((name) => name.endsWith('.txt'))
      .sort()
      .map((file) => ({ file, from: 0 })),

  async *read({ file, from }, { options, signal }) {
    const content = await readFile(join(options.folder!, file), { encoding: 'utf8', signal })
    const lines = content.split(/\r?\n/)
    if (lines.at(-1) === '') lines.pop()
    for (let start = from; start < lines.length; start += LINES_AT_ONCE) {
      const end = start + LINES_AT_ONCE
      const rows = lines.slice(start, end).map((text, index) => ({ file, line: start + index + 1, text }))
      // With `rest`, a retry goes on after these rows.
      yield { rows, rest: { file, from: end } }
    }
  },
} satisfies Source<string[], Split, Options>
