const DECIMAL_TEXT = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,4}))?$/i

/** The signed integer held in the two words of the decimal at `index`. */
export function unscaledAt(words: BigUint64Array, index: number): bigint {
  return BigInt.asIntN(128, (words[2 * index + 1]! << 64n) | words[2 * index]!)
}

/** Plain notation with exactly `scale` digits after the point. */
export function formatDecimal(unscaled: bigint, scale: number): string {
  if (scale === 0) return String(unscaled)
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0')
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`
}

/** The unscaled integer of `text`; undefined if it is no number, or if storing it would drop a digit. */
export function parseDecimal(text: string, precision: number, scale: number): bigint | undefined {
  const match = DECIMAL_TEXT.exec(text)
  if (!match) return undefined
  const [, sign, whole = '', fraction = '', exponent = '0'] = match
  const digits = (whole + fraction).replace(/^0+/, '')
  if (digits === '') return 0n
  const kept = digits.length + scale - fraction.length + Number(exponent)
  if (kept <= 0 || kept > precision || /[1-9]/.test(digits.slice(kept))) return undefined
  return BigInt(sign + digits.slice(0, kept).padEnd(kept, '0'))
}
