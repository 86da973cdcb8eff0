import { ByteReader } from '../wire/bytes.js'

// Magic number, independent blocks of at most 64 KiB, and the checksum of those two settings.
const FRAME_HEADER = Buffer.from([0x04, 0x22, 0x4d, 0x18, 0x60, 0x40, 0x82])
const BLOCK_BYTES = 65_536
const STORED = 0x8000_0000
const MIN_MATCH = 4
// The format demands that a block end in literals.
const LAST_MATCH_GAP = 12
const LAST_LITERALS = 5

export function compressLz4(input: Buffer): Buffer {
  const parts: Buffer[] = [FRAME_HEADER]
  for (let start = 0; start < input.length; start += BLOCK_BYTES) {
    const block = input.subarray(start, start + BLOCK_BYTES)
    const packed = compressBlock(block)
    const shrank = packed.length < block.length
    const size = Buffer.alloc(4)
    size.writeUInt32LE(shrank ? packed.length : STORED + block.length)
    parts.push(size, shrank ? packed : block)
  }
  return Buffer.concat([...parts, Buffer.alloc(4)])
}

function compressBlock(block: Buffer): Buffer {
  const output = Buffer.allocUnsafe(block.length + (block.length >> 7) + 16)
  const lastSeenAt = new Uint16Array(4096)
  let written = 0
  let literalsFrom = 0
  const writeLongLength = (length: number) => {
    for (let rest = length - 15; rest >= 0; rest -= 255) output[written++] = Math.min(rest, 255)
  }
  const writeLiterals = (until: number, matchLength: number) => {
    output[written++] = (Math.min(until - literalsFrom, 15) << 4) | Math.min(matchLength, 15)
    writeLongLength(until - literalsFrom)
    while (literalsFrom < until) output[written++] = block[literalsFrom++]!
  }

  for (let position = 1; position < block.length - LAST_MATCH_GAP; position++) {
    const word = block.readInt32LE(position)
    const slot = Math.imul(word, 0x9e3779b1) >>> 20
    const candidate = lastSeenAt[slot]!
    lastSeenAt[slot] = position
    if (block.readInt32LE(candidate) !== word) continue
    const longest = block.length - LAST_LITERALS - position
    let length = MIN_MATCH
    while (length < longest && block[candidate + length] === block[position + length]) length++
    writeLiterals(position, length - MIN_MATCH)
    written = output.writeUInt16LE(position - candidate, written)
    writeLongLength(length - MIN_MATCH)
    literalsFrom = position + length
    position = literalsFrom - 1
  }
  writeLiterals(block.length, 0)
  return output.subarray(0, written)
}

/** Plain and slow, and skips checksums: the broker unpacks a batch only to look up a timestamp. */
export function decompressLz4(frame: Buffer): Buffer {
  const input = new ByteReader(frame)
  const flags = input.take(FRAME_HEADER.length - 1)[4]!
  const [contentSizeBytes, blockChecksumBytes] = [flags & 0x08 ? 8 : 0, flags & 0x10 ? 4 : 0]
  input.take(contentSizeBytes + 1)
  const output: number[] = []
  for (let size = input.take(4).readUInt32LE(); size !== 0; size = input.take(4).readUInt32LE()) {
    const block = input.take(size % STORED)
    if (size >= STORED) for (const byte of block) output.push(byte)
    else decompressBlock(block, output)
    input.take(blockChecksumBytes)
  }
  return Buffer.from(output)
}

function decompressBlock(block: Buffer, output: number[]): void {
  let position = 0
  const readLength = (nibble: number) => {
    let length = nibble
    for (let more = nibble === 15; more; more = block[position++] === 255) length += block.readUInt8(position)
    return length
  }
  while (position < block.length) {
    const token = block.readUInt8(position++)
    for (let left = readLength(token >> 4); left > 0; left--) output.push(block.readUInt8(position++))
    if (position === block.length) return
    const distance = block.readUInt16LE(position)
    position += 2
    for (let left = readLength(token & 15) + MIN_MATCH; left > 0; left--) output.push(output[output.length - distance]!)
  }
}
