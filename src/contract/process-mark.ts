import { readlinkSync } from 'node:fs'
import { hostname } from 'node:os'
import type { ProcessMark } from './sink.js'

export function describeProcess(): ProcessMark {
  const mark = { host: hostname(), pid: process.pid }
  try {
    return { ...mark, namespace: readlinkSync('/proc/self/ns/pid') }
  } catch {
    return mark
  }
}
