import { createRequire } from 'node:module'
import { gunzipSync, gzipSync } from 'node:zlib'
import { asBuffer } from '../wire/bytes.js'
import { compressLz4, decompressLz4 } from './lz4.js'

/** In the order of their ids in a batch's attributes. */
export const COMPRESSIONS = ['none', 'gzip', 'snappy', 'lz4', 'zstd'] as const
/** How the records of a batch are compressed. */
export type Compression = (typeof COMPRESSIONS)[number]

interface Codec {
  compress(bytes: Buffer): Uint8Array
  decompress(bytes: Buffer): Uint8Array
}

const require = createRequire(import.meta.url)
const snappy = () => require('snappy') as typeof import('snappy')
const XERIAL_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1')
const XERIAL_HEADER_BYTES = 16

/** librdkafka writes one raw block; Java writes a header and then size-prefixed blocks. */
function decompressSnappy(bytes: Buffer): Buffer {
  const unpack = (block: Buffer) => snappy().uncompressSync(block, { asBuffer: true }) as Buffer
  if (!bytes.subarray(0, XERIAL_MAGIC.length).equals(XERIAL_MAGIC)) return unpack(bytes)
  const blocks: Buffer[] = []
  for (let start = XERIAL_HEADER_BYTES; start < bytes.length; start += 4 + bytes.readUInt32BE(start)) {
    blocks.push(unpack(bytes.subarray(start + 4, start + 4 + bytes.readUInt32BE(start))))
  }
  return Buffer.concat(blocks)
}

let zstd: Codec | undefined
let fallbackReady: Promise<void> | undefined

/** The zstd fallback can only load asynchronously, so it is loaded as a broker starts and producing stays synchronous. */
export async function loadCodecs(): Promise<void> {
  try {
    zstd ??= require('zstd-napi') as Codec
  } catch {
    const wasm = require('@bokuweb/zstd-wasm') as Codec & { init(): Promise<void> }
    fallbackReady ??= wasm.init()
    await fallbackReady
    zstd = wasm
  }
}

const CODECS: Record<Compression, Codec> = {
  none: { compress: (bytes) => bytes, decompress: (bytes) => bytes },
  gzip: { compress: (bytes) => gzipSync(bytes, { level: 1 }), decompress: gunzipSync },
  snappy: { compress: (bytes) => snappy().compressSync(bytes), decompress: decompressSnappy },
  lz4: { compress: compressLz4, decompress: decompressLz4 },
  zstd: { compress: (bytes) => zstd!.compress(bytes), decompress: (bytes) => zstd!.decompress(bytes) },
}

export const compress = (compression: Compression, bytes: Buffer) => CODECS[compression].compress(bytes)
export const decompress = (compression: Compression, bytes: Buffer) => asBuffer(CODECS[compression].decompress(bytes))
