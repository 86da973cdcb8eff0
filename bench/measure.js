import { mkdtempSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { BENCH_CACHE, runProgram } from './programs.js'

function runOnce(name, reader, job, totals) {
  const scratch = mkdtempSync(join(BENCH_CACHE, 'scratch-'))
  try {
    const { rows, bytes, ...usage } = runProgram('measure', reader({ ...job, scratch }), { lines: 2 })
    if (rows !== totals.rows || bytes !== totals.bytes) {
      const written = `${totals.rows} records of ${totals.bytes} bytes were written`
      throw new Error(`${name} read ${rows} records of ${bytes} bytes from ${job.topic}, but ${written}`)
    }
    return usage
  } finally {
    rmSync(scratch, { recursive: true, force: true })
  }
}

function median(values) {
  const sorted = values.toSorted((a, b) => a - b)
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2
}

function summarise(reader, samples) {
  const seconds = samples.map((sample) => sample.seconds)
  return {
    reader,
    seconds: median(seconds),
    minSeconds: Math.min(...seconds),
    maxSeconds: Math.max(...seconds),
    cpuSeconds: median(samples.map((sample) => sample.cpuSeconds)),
    peakRssBytes: Math.max(...samples.map((sample) => sample.peakRssBytes)),
  }
}

/** Runs `readers`, as `[name, reader]` pairs, in turns, so that a slow spell of the machine falls on all of them. */
export function compareReaders(readers, { job, totals, runs }) {
  // Not counted: it warms the page cache and the broker's compiler for everyone.
  runOnce(...readers[0], job, totals)
  const samples = readers.map(() => [])
  for (let run = 1; run <= runs; run++) {
    readers.forEach(([name, reader], index) => {
      const usage = runOnce(name, reader, job, totals)
      console.error(`${job.topic}, run ${run} of ${runs}: ${name} took ${usage.seconds.toFixed(2)} s`)
      samples[index].push(usage)
    })
  }
  const results = readers.map(([name], index) => summarise(name, samples[index]))
  return results.map((result) => ({ ...result, ratio: result.seconds / results[0].seconds }))
}
