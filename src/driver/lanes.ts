import type { Ordering } from '../contract/sink.js'
import { Wakeup } from '../contract/wakeup.js'
import type { Job } from './job.js'
import type { Pipeline } from './pipeline.js'

type Unit = readonly unknown[]

/** For each unit, how many others it waits for, and which ones wait for it. */
function chain(units: readonly Unit[], lanesOf: (splits: Unit, unit: number) => string[]) {
  const lastOfLane = new Map<string, number>()
  const followers = units.map((): number[] => [])
  const waitsFor = units.map((splits, unit) => {
    const lanes = lanesOf(splits, unit)
    const earlier = new Set(lanes.flatMap((lane) => lastOfLane.get(lane) ?? []))
    for (const lane of lanes) lastOfLane.set(lane, unit)
    for (const other of earlier) followers[other]!.push(unit)
    return earlier.size
  })
  return { waitsFor, followers }
}

/**
 * Calls `visit` for each unit, as slots come free. With `ordered`, a unit starts only when the earlier units of its
 * lanes have finished, and a free slot takes another lane's unit rather than wait. Settles when no call is running.
 */
export function forEachUnit(
  job: Job,
  { planner }: Pipeline,
  units: readonly Unit[],
  { ordered }: { ordered?: Ordering },
  visit: (splits: Unit, unit: number) => Promise<void>,
): Promise<void> {
  const { lanes, slots } = typeof ordered === 'object' ? ordered : { lanes: ordered, slots: 0 }
  const byLane = lanes && planner.lane !== undefined
  if (!byLane && !slots) return job.forEach(units, visit)
  const { waitsFor, followers } = chain(units, (splits, unit) => [
    ...(byLane ? splits.map((split) => `lane ${planner.lane!(split)}`) : []),
    ...(slots ? [`slot ${unit % slots}`] : []),
  ])
  const ready = [...units.keys()].filter((unit) => waitsFor[unit] === 0)
  const wakeup = new Wakeup()
  return job.forEach(units, async () => {
    // While no unit is ready, another is running, and its end wakes this slot.
    while (ready.length === 0 && !job.signal.aborted) await wakeup.wait()
    if (job.signal.aborted) return
    const unit = ready.shift()!
    try {
      await visit(units[unit]!, unit)
      for (const follower of followers[unit]!) if (--waitsFor[follower]! === 0) ready.push(follower)
    } catch (error) {
      job.fail(error)
    }
    wakeup.notify()
  })
}
