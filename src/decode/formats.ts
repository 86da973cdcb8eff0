import { invalidOption } from '../contract/errors.js'
import type { PayloadFormat, PayloadFormatName } from './format.js'

const FORMATS: Partial<Record<PayloadFormatName, () => Promise<PayloadFormat>>> = {}

export async function loadPayloadFormat(name: PayloadFormatName): Promise<PayloadFormat> {
  const load = FORMATS[name]
  if (!load) throw invalidOption(`This executor does not know the payload format ${name}. Upgrade it.`)
  return load()
}
