import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { BENCH_CACHE, goProgram, interrupted, runCommand } from './programs.js'

function parquetBytes(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.parquet'))
  return files.reduce((sum, name) => sum + statSync(join(folder, name)).size, 0)
}

// The last line is what the process used. Before it comes the reader's report, which may be indented over many lines.
function parseOutput(output, reader) {
  const lines = output.split('\n')
  const usage = JSON.parse(lines.pop())
  if (reader.totals) return { ...reader.totals(lines), ...usage }
  const start = lines.findLastIndex((line) => line.startsWith('{'))
  return { ...(start >= 0 && JSON.parse(lines.slice(start).join('\n'))), ...usage }
}

function checkTotals(read, expected) {
  if (read.rows !== expected.rows) throw new Error(`read ${read.rows} records instead of ${expected.rows}`)
  if (read.bytes === undefined || expected.bytes === undefined || read.bytes === expected.bytes) return
  throw new Error(`read ${read.bytes} bytes instead of ${expected.bytes}`)
}

async function runOnce(reader, job) {
  const scratch = mkdtempSync(join(BENCH_CACHE, 'scratch-'))
  try {
    const measure = [goProgram('measure'), `-lines=${reader.printsRecords === true}`]
    const time = async (given) => parseOutput(await runCommand([...measure, ...reader.command(given)]), reader)
    const run = await (reader.around?.({ ...job, scratch }, time) ?? time({ ...job, scratch }))
    checkTotals(run, reader.expected?.(job) ?? job)
    return {
      seconds: run.timedSeconds ?? run.seconds,
      cpuSeconds: run.timedCpuSeconds ?? run.cpuSeconds,
      peakRssBytes: run.peakRssBytes,
      rssGrowth: run.rssGrowth,
      queue: run.queue,
      fileBytes: parquetBytes(scratch),
      answer: run.answer,
    }
  } finally {
    rmSync(scratch, { recursive: true, force: true })
  }
}

function median(values) {
  const sorted = values.toSorted((a, b) => a - b)
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2
}

const medians = (objects) =>
  Object.fromEntries(Object.keys(objects[0]).map((name) => [name, median(objects.map((each) => each[name]))]))

function summarise({ name, samples }) {
  const all = (field) => samples.map((sample) => sample[field])
  return {
    reader: name,
    runs: samples.length,
    seconds: median(all('seconds')),
    minSeconds: Math.min(...all('seconds')),
    maxSeconds: Math.max(...all('seconds')),
    cpuSeconds: median(all('cpuSeconds')),
    peakRssBytes: Math.max(...all('peakRssBytes')),
    ...(samples[0].rssGrowth && { rssGrowth: median(all('rssGrowth')) }),
    ...(samples[0].queue && { queue: medians(all('queue')) }),
    fileBytes: median(all('fileBytes')),
  }
}

// There is no telling which side is right, so a disagreement leaves no figure at all.
function checkAnswers(entries) {
  const answers = entries.flatMap(({ name, samples }) => samples.map(({ answer }) => ({ name, answer })))
  const other = answers.find(({ answer }) => answer !== answers[0].answer)
  if (!other) return
  throw new Error(
    `Results differ: ${answers[0].name} gave ${answers[0].answer}, and ${other.name} gave ${other.answer}`,
  )
}

// A reader that fails sits out the rest of the comparison.
async function attempt(entry, step) {
  if (entry.absence) return
  try {
    await step()
  } catch (error) {
    interrupted.throwIfAborted()
    console.error(`${entry.name} failed: ${error.message.slice(-2000)}`)
    const lines = error.message.split('\n')
    const reason = lines.find((line) => /error|exception/i.test(line)) ?? lines[0]
    entry.absence = { kind: 'failed', reason: reason.trim().slice(0, 160) }
  }
}

/**
 * Runs `readers`, each `{ name, reader, runs, absence? }`, in turns, so that a slow spell of the machine falls on all of
 * them. Gives the `results`, and the readers that are `absent` with the reason.
 */
export async function compareReaders(label, readers, job) {
  const entries = readers.map((entry) => ({ ...entry, samples: [] }))
  for (const entry of entries) {
    await attempt(entry, async () => {
      const reason = entry.reader.missing?.()
      if (reason) entry.absence = { kind: 'missing', reason }
      else await entry.reader.prepare?.()
    })
  }
  // Not counted: it warms the page cache and the broker's compiler for everyone.
  const first = entries.find(({ absence, reader }) => !absence && !reader.slow)
  if (first) await attempt(first, () => runOnce(first.reader, job))
  for (let run = 1; entries.some(({ runs }) => run <= runs); run++) {
    for (const entry of entries.filter(({ runs }) => run <= runs)) {
      await attempt(entry, async () => {
        const sample = await runOnce(entry.reader, job)
        console.error(`${label}, run ${run} of ${entry.runs}: ${entry.name} took ${sample.seconds.toFixed(2)} s`)
        entry.samples.push(sample)
      })
    }
  }
  checkAnswers(entries)
  return {
    results: entries.filter(({ absence }) => !absence).map(summarise),
    absent: entries.filter(({ absence }) => absence).map(({ name, absence }) => ({ reader: name, ...absence })),
  }
}
