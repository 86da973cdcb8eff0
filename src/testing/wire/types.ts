import { type ByteReader, unsignedVarintBytes } from './bytes.js'

/** Flexible versions write lengths as varints and end each struct with tagged fields. */
export interface Format {
  version: number
  flexible: boolean
}

/** One of the protocol's types, which can both read and write its values. */
export interface WireType<Value> {
  read(input: ByteReader, format: Format): Value
  write(output: Uint8Array[], value: Value, format: Format): void
}

export type ValueOf<Type> = Type extends WireType<infer Value> ? Value : never

function fixedWidth<Value>(size: number, read: (bytes: Buffer) => Value, write: (bytes: Buffer, value: Value) => void) {
  const type: WireType<Value> = {
    read: (input) => read(input.take(size)),
    write(output, value) {
      const bytes = Buffer.allocUnsafe(size).fill(0)
      write(bytes, value)
      output.push(bytes)
    },
  }
  return type
}

const integer = (size: number) =>
  fixedWidth<number>(
    size,
    (bytes) => bytes.readIntBE(0, size),
    (bytes, value) => bytes.writeIntBE(value, 0, size),
  )

export const int8 = integer(1)
export const int16 = integer(2)
export const int32 = integer(4)
export const int64 = fixedWidth<bigint>(
  8,
  (bytes) => bytes.readBigInt64BE(),
  (bytes, value) => bytes.writeBigInt64BE(value),
)
export const boolean = fixedWidth<boolean>(
  1,
  (bytes) => bytes[0] !== 0,
  (bytes, value) => bytes.writeUInt8(Number(value)),
)
/** Kafka's tools print ids as URL-safe base64. */
export const uuid = fixedWidth<string>(
  16,
  (bytes) => bytes.toString('base64url'),
  (bytes, value) => bytes.write(value, 'base64url'),
)

/** A length, or -1 for null. */
const lengthAs = (classic: WireType<number>): WireType<number> => ({
  read: (input, format) => (format.flexible ? Number(input.unsignedVarint()) - 1 : classic.read(input, format)),
  write(output, length, format) {
    if (format.flexible) output.push(unsignedVarintBytes(BigInt(length + 1)))
    else classic.write(output, length, format)
  },
})
const shortLength = lengthAs(int16)
const longLength = lengthAs(int32)

export const nullableString: WireType<string | null> = {
  read(input, format) {
    const length = shortLength.read(input, format)
    return length < 0 ? null : input.take(length).toString()
  },
  write(output, value, format) {
    shortLength.write(output, value === null ? -1 : Buffer.byteLength(value), format)
    if (value !== null) output.push(Buffer.from(value))
  },
}

export const nullableBytes: WireType<Buffer | null> = {
  read(input, format) {
    const length = longLength.read(input, format)
    return length < 0 ? null : input.take(length)
  },
  write(output, value, format) {
    longLength.write(output, value?.length ?? -1, format)
    if (value) output.push(value)
  },
}

export const nullableArray = <Item>(item: WireType<Item>): WireType<Item[] | null> => ({
  read(input, format) {
    const length = longLength.read(input, format)
    if (length < 0) return null
    const items: Item[] = []
    while (items.length < length) items.push(item.read(input, format))
    return items
  },
  write(output, items, format) {
    longLength.write(output, items?.length ?? -1, format)
    for (const value of items ?? []) item.write(output, value, format)
  },
})

const required = <Value>(type: WireType<Value | null>): WireType<Value> => ({
  read(input, format) {
    const value = type.read(input, format)
    if (value === null) throw new RangeError('A required field is null.')
    return value
  },
  write: type.write,
})

export const string = required(nullableString)
export const bytes = required(nullableBytes)
export const array = <Item>(item: WireType<Item>) => required(nullableArray(item))

/** A field of versions `first` to `last`. Other versions read it as `absent`. */
export const between = <Value>(
  first: number,
  last: number,
  type: WireType<Value>,
  absent: NoInfer<Value>,
): WireType<Value> => ({
  read: (input, format) => (format.version >= first && format.version <= last ? type.read(input, format) : absent),
  write(output, value, format) {
    if (format.version >= first && format.version <= last) type.write(output, value, format)
  },
})

export const since = <Value>(first: number, type: WireType<Value>, absent: NoInfer<Value>) =>
  between(first, Number.POSITIVE_INFINITY, type, absent)

export function struct<Value extends object>(
  fields: { [Name in keyof Value]: WireType<Value[Name]> },
): WireType<Value> {
  const names = Object.keys(fields) as (keyof Value)[]
  return {
    read(input, format) {
      const value = {} as Value
      for (const name of names) value[name] = fields[name].read(input, format)
      if (format.flexible) skipTaggedFields(input)
      return value
    },
    write(output, value, format) {
      for (const name of names) fields[name].write(output, value[name], format)
      if (format.flexible) output.push(unsignedVarintBytes(0n))
    },
  }
}

export function skipTaggedFields(input: ByteReader): void {
  for (let remaining = input.unsignedVarint(); remaining > 0n; remaining--) {
    input.unsignedVarint()
    input.take(Number(input.unsignedVarint()))
  }
}
