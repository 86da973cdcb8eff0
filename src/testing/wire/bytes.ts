/** Reads big-endian values and varints in order. Reading past the end throws a RangeError. */
export class ByteReader {
  readonly #bytes: Buffer
  #position = 0

  constructor(bytes: Buffer) {
    this.#bytes = bytes
  }

  take(length: number): Buffer {
    const end = this.#position + length
    if (length < 0 || end > this.#bytes.length) throw new RangeError('A length runs past the end of the input.')
    const taken = this.#bytes.subarray(this.#position, end)
    this.#position = end
    return taken
  }

  unsignedVarint(): bigint {
    let value = 0n
    for (let shift = 0n; shift < 70n; shift += 7n) {
      const byte = this.#bytes.readUInt8(this.#position++)
      value |= BigInt(byte & 0x7f) << shift
      if (byte < 0x80) return value
    }
    throw new RangeError('A varint is longer than ten bytes.')
  }

  signedVarint(): bigint {
    const zigzag = this.unsignedVarint()
    return (zigzag >> 1n) ^ -(zigzag & 1n)
  }
}

export function unsignedVarintBytes(value: bigint): Buffer {
  const bytes: number[] = []
  let rest = value
  for (; rest >= 0x80n; rest >>= 7n) bytes.push(Number(rest & 0x7fn) | 0x80)
  return Buffer.from([...bytes, Number(rest)])
}

export const asBuffer = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
