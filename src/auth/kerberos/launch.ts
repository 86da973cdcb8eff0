import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process'
import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'

const SHELL = '/bin/sh'

/** Starts a Kerberos process. Only the channel of the result leads to it: the pid and the exit may be a shell's. */
export function launch(environment: Readonly<Record<string, string>>): ChildProcess {
  const program = createRequire(import.meta.url).resolve('#workers/kerberos')
  const options: SpawnOptions = {
    // Failures are told apart by their English text.
    env: { ...process.env, ...environment, LC_ALL: 'C' },
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    // Out of the terminal's process group, so that Ctrl-C cancels the job and does not fail a login.
    detached: true,
    windowsHide: true,
  }
  // Nobody collects the children of a thread that has ended, so they would stay as zombies. Orphans go to init.
  const canOrphan = process.platform !== 'win32' && process.pid !== 1 && existsSync(SHELL)
  return canOrphan
    ? spawn(SHELL, ['-c', '"$0" "$1" &', process.execPath, program], options)
    : spawn(process.execPath, [program], options)
}
