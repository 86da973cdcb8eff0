import { MillraceError } from './errors.js'
import { addOffsets, noOffsets, type OffsetCounts, sumOffsets } from './offsets.js'

/** How much a task, or a whole job, has done. */
export interface Tally {
  /** Rows that came out, after any transform. */
  rows: number
  /** Keys and values that went in, after decompression. */
  bytes: number
  offsets: OffsetCounts
  /** Delivered records that did not decode and were set aside. Absent for none. */
  deadLettered?: number
}

export function emptyTally(): Tally {
  return { rows: 0, bytes: 0, offsets: noOffsets() }
}

export function addDeadLetters(tally: Tally, count: number | undefined): void {
  if (count) tally.deadLettered = (tally.deadLettered ?? 0) + count
}

export function sumTallies(tallies: Iterable<Tally>): Tally {
  const total = emptyTally()
  for (const tally of tallies) {
    total.rows += tally.rows
    total.bytes += tally.bytes
    addOffsets(total.offsets, tally.offsets)
    addDeadLetters(total, tally.deadLettered)
  }
  return total
}

/** The last line of defence against a lost or doubled record. `planned` is absent for sources without offsets. */
export function checkAccount(tally: Tally, planned: bigint | undefined): void {
  const accounted = sumOffsets(tally.offsets)
  if (planned === undefined || accounted === planned) return
  throw new MillraceError(
    'OFFSETS_UNACCOUNTED',
    `${planned} offsets were planned but ${accounted} are accounted for, so the result is withheld. ` +
      'This is a fault in Millrace or in the source; please report it.',
    { details: { planned, ...tally.offsets } },
  )
}

/** For a read that was stopped on purpose: whatever it did not reach is unread. */
export function leaveUnread(tally: Tally, planned: bigint | undefined): void {
  const left = (planned ?? 0n) - sumOffsets(tally.offsets)
  if (left > 0n) tally.offsets.unread += left
}
