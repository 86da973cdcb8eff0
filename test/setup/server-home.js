// Database servers refuse to run as root, and their own accounts may not reach the checkout. So each gets a folder
// outside it, with copies of the files that it reads.
import { execFileSync } from 'node:child_process'
import { chmodSync, chownSync, copyFileSync, mkdtempSync, rmSync } from 'node:fs'
import { basename, join } from 'node:path'
import { pathWithServers } from './paths.js'
import { startServer } from './processes.js'

// Not TMPDIR, which can be private to root, or too long for a socket's path.
const PARENT = '/tmp'

/** The `uid` and `gid` to run a server with: those of `account` for root, and none for anyone else. */
function serverIdentity(account) {
  if (process.getuid() !== 0) return {}
  const id = (flag) => Number(execFileSync('id', [flag, account], { encoding: 'utf8' }))
  return { uid: id('-u'), gid: id('-g') }
}

export const removeHome = (folder) => rmSync(folder, { recursive: true, force: true, maxRetries: 5 })

/** Gives what `start(home)` gives, with a `stop` that also removes the folder. */
export async function startInHome(account, start) {
  const folder = mkdtempSync(join(PARENT, `millrace-${account}-`))
  try {
    const server = await start(openHome(account, folder))
    return { ...server, home: folder, stop: () => server.stop().then(() => removeHome(folder)) }
  } catch (error) {
    removeHome(folder)
    throw error
  }
}

/** Hands `folder` to the account, and gives the means to run programs there as that account. */
export function openHome(account, folder) {
  const identity = serverIdentity(account)
  const own = (path) => {
    if (identity.uid !== undefined) chownSync(path, identity.uid, identity.gid)
    return path
  }
  const env = { PATH: pathWithServers(), LC_ALL: 'C', TMPDIR: folder, KRB5RCACHEDIR: folder }
  const options = { ...identity, cwd: own(folder), env }
  const copy = (file) => {
    const target = join(folder, basename(file))
    copyFileSync(file, target)
    chmodSync(target, 0o600)
    return own(target)
  }
  return {
    folder,
    copy,
    joinRealm: (kdc) => Object.assign(env, { KRB5_CONFIG: copy(kdc.configFile) }),
    run: (command, args, input) => execFileSync(command, args, { ...options, input, encoding: 'utf8', stdio: 'pipe' }),
    start: (command, args, settings) => startServer(command, args, { ...settings, ...options }),
  }
}
