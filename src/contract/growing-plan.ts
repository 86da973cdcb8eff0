/** The splits that one task reads. */
export type Unit = readonly unknown[]

/**
 * The units of a job, with the further splits that finished units named. A unit's further splits join the end once all
 * units before it have finished. Their numbers therefore do not depend on timing, and a resumed job finds the same ones.
 */
export class GrowingPlan {
  readonly #units: Unit[]
  /** What finished units named, while an earlier unit is unfinished. */
  readonly #waiting = new Map<number, readonly unknown[]>()
  #firstUnfinished = 0

  constructor(planned: readonly Unit[]) {
    this.#units = [...planned]
  }

  /** The same list throughout, which grows. */
  get units(): readonly Unit[] {
    return this.#units
  }

  get isFinished(): boolean {
    return this.#firstUnfinished === this.#units.length
  }

  /** Gives the splits that have become units by this. */
  finish(unit: number, more: readonly unknown[] = []): unknown[] {
    const before = this.#units.length
    this.#waiting.set(unit, more)
    while (!this.isFinished && this.#waiting.has(this.#firstUnfinished)) {
      for (const split of this.#waiting.get(this.#firstUnfinished)!) this.#units.push([split])
      this.#waiting.delete(this.#firstUnfinished++)
    }
    return this.#units.slice(before).flat()
  }
}
