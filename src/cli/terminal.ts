import { OutputError } from '../contract/errors.js'

/** Text from brokers and files must not be able to drive the terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`)
}

/** Writes to standard output and waits until it is taken. False means that the reader has gone, as `| head` does. */
export function writeOut(data: string | Uint8Array): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const settle = (error?: NodeJS.ErrnoException | null) => {
      if (!error || error.code === 'EPIPE' || error.code === 'ECONNRESET') resolve(!error)
      else reject(new OutputError('STDOUT_FAILED', `Cannot write to standard output: ${error.message}.`))
    }
    try {
      process.stdout.write(data, settle)
    } catch (error) {
      settle(error as Error)
    }
  })
}
