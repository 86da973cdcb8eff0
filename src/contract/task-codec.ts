import { SuperJSON } from 'superjson'
import type { Task } from './messages.js'

// An instance of our own, so that an application's superjson settings and ours cannot meet.
const codec = new SuperJSON()
codec.registerCustom<Buffer, string>(
  {
    isApplicable: (value): value is Buffer => Buffer.isBuffer(value),
    serialize: (bytes) => bytes.toString('base64'),
    deserialize: (text) => Buffer.from(text, 'base64'),
  },
  'Buffer',
)

export function encodePlainData(value: unknown): string {
  return codec.stringify(value)
}

export function decodePlainData<Value = Task>(text: string): Value {
  return codec.parse<Value>(text)
}
