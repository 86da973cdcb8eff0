// A target is `{ name, measure, of, against?, atLeast | atMost, workloads?, geometricMean? }`. It measures the reader
// `of` against the fastest of the readers in `against`, on each workload or as one mean over them all.
import { SCENARIOS } from './scenarios/index.js'

export const MIB = 1024 * 1024

const MEASURES = {
  speed: { unit: '×', value: (ours, theirs) => theirs.seconds / ours.seconds },
  time: { unit: '×', value: (ours, theirs) => ours.seconds / theirs.seconds },
  size: { unit: '×', value: (ours, theirs) => ours.fileBytes / theirs.fileBytes },
  rss: { unit: '×', value: (ours, theirs) => ours.peakRssBytes / theirs.peakRssBytes },
  rssMiB: { unit: ' MiB', value: (ours) => ours.peakRssBytes / MIB },
  rssGrowth: { unit: '×', value: (ours) => ours.rssGrowth },
  cpuShare: { unit: '% of a core', value: (ours) => (100 * ours.cpuSeconds) / ours.seconds },
  extraTime: { unit: ' s', value: (ours, theirs) => ours.seconds - theirs.seconds },
}

function measureOn({ measure, of, against }, { workload, results, absent }) {
  const ours = results.find(({ reader }) => reader === of)
  const [theirs] = results.filter(({ reader }) => against?.includes(reader)).sort((a, b) => a.seconds - b.seconds)
  if (!ours || (against && !theirs)) return { workload }
  const without = absent.map(({ reader }) => reader).filter((reader) => against?.includes(reader))
  return { workload, value: MEASURES[measure].value(ours, theirs), against: theirs?.reader, without }
}

function geometricMean(figures, workloadCount) {
  const values = figures.map(({ value }) => value).filter((value) => value !== undefined)
  const workload = `geometric mean of ${values.length}`
  if (values.length === 0) return { workload }
  const value = values.reduce((product, each) => product * each) ** (1 / values.length)
  const without = [...new Set(figures.flatMap((figure) => figure.without ?? []))]
  return { workload, value, without, partial: values.length < workloadCount }
}

function verdict({ atLeast = -Infinity, atMost = Infinity }, { value, partial }) {
  if (value === undefined) return 'not measured'
  if (partial) return 'incomplete'
  return value >= atLeast && value <= atMost ? 'met' : 'missed'
}

function judge(target, workloads, comparisons) {
  const figures = comparisons
    .filter(({ workload }) => workloads.includes(workload))
    .map((each) => measureOn(target, each))
  if (figures.length === 0) return []
  const { name, atLeast, atMost } = target
  const { unit } = MEASURES[target.measure]
  const judged = target.geometricMean ? [geometricMean(figures, workloads.length)] : figures
  return judged.map((figure) => ({ name, atLeast, atMost, unit, ...figure, verdict: verdict(target, figure) }))
}

export function judgeTargets(comparisons) {
  return Object.entries(SCENARIOS).flatMap(([name, { targets, workloads }]) => {
    const own = comparisons.filter(({ scenario }) => scenario === name)
    return targets.flatMap((target) => judge(target, target.workloads ?? workloads, own))
  })
}
