import { randomUUID } from 'node:crypto'
import { fstatSync, ftruncateSync, openSync, readSync, unlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

/**
 * The library decides by itself when to ask the KDC, and tells only its trace. This sends the trace to a file without a
 * name, and gives a function that counts the requests since its last call. A trace that the user asked for comes first.
 */
export function watchKdcRequests(): () => number {
  const trace = process.env.KRB5_TRACE ? undefined : openNamelessFile()
  if (trace === undefined) return () => 0
  process.env.KRB5_TRACE = `/dev/fd/${trace}`
  return () => {
    const text = Buffer.alloc(fstatSync(trace).size)
    readSync(trace, text, 0, text.length, 0)
    ftruncateSync(trace)
    return text.toString().match(/: Sending request \(/g)?.length ?? 0
  }
}

function openNamelessFile(): number | undefined {
  const path = join(tmpdir(), `millrace-${randomUUID()}`)
  try {
    const file = openSync(path, 'ax+', 0o600)
    unlinkSync(path)
    return file
  } catch {
    // A read-only file system costs the report a number, and must not cost the login.
    return undefined
  }
}
