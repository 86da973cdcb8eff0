import { isUtf8 } from 'node:buffer'

const UTF8_BOM = Buffer.from([0xef, 0xbb, 0xbf])

/**
 * Decodes a file that a person typed, however their editor saved it: UTF-8, UTF-16 in either byte order, or Latin-1.
 * The result has no byte order mark, and its lines end in `\n`.
 */
export function decodeText(bytes: Uint8Array): string {
  return decode(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength))
    .replace(/^\ufeff+/, '')
    .replace(/\r\n?/g, '\n')
}

function decode(bytes: Buffer): string {
  const order = utf16ByteOrder(bytes)
  if (order) {
    const units = Buffer.from(bytes.subarray(0, bytes.length & ~1))
    return (order === 'big' ? units.swap16() : units).toString('utf16le')
  }
  const body = bytes.subarray(0, 3).equals(UTF8_BOM) ? bytes.subarray(3) : bytes
  if (isUtf8(body)) return body.toString()
  // Line by line, so that one stray byte in a UTF-8 file does not change a password elsewhere in it.
  return body.toString('latin1').replace(/[^\r\n]+/g, (line) => {
    const lineBytes = Buffer.from(line, 'latin1')
    return isUtf8(lineBytes) ? lineBytes.toString() : line
  })
}

function utf16ByteOrder(bytes: Buffer): 'little' | 'big' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'little'
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'big'
  // Typed text has no NUL, so zero bytes are the high halves of UTF-16 units, and their side tells the order.
  let oddLead = 0
  for (let at = bytes.indexOf(0); at >= 0; at = bytes.indexOf(0, at + 1)) oddLead += at % 2 ? 1 : -1
  if (oddLead === 0 || bytes.length % 2) return undefined
  return oddLead > 0 ? 'little' : 'big'
}
