import { spawnSync } from 'node:child_process'
import { PATH_WITH_SERVERS } from '../../test/setup/paths.js'
import { fail, mustRun, succeeds } from './run.js'

const OLDEST_JAVA = 17

// Each command, and the package that has it. The last three compile add-ons; macOS has them with its developer tools.
const COMMANDS = {
  javac: { apt: 'default-jdk-headless', brew: 'openjdk' },
  mvn: { apt: 'maven', brew: 'maven' },
  kcat: { apt: 'kcat', brew: 'kcat' },
  openssl: { apt: 'openssl', brew: 'openssl' },
  krb5kdc: { apt: 'krb5-kdc', brew: 'krb5' },
  'kadmin.local': { apt: 'krb5-admin-server', brew: 'krb5' },
  kinit: { apt: 'krb5-user', brew: 'krb5' },
  // Stands for the headers that the kerberos package compiles against.
  'krb5-config': { apt: 'libkrb5-dev', brew: 'krb5' },
  // Opens the run report. Where it has another name, as on macOS, CHROMIUM holds its path.
  ...(!process.env.CHROMIUM && { chromium: { apt: 'chromium', brew: 'chromium' } }),
  ps: { apt: 'procps' },
  'c++': { apt: 'g++' },
  make: { apt: 'make' },
  python3: { apt: 'python3' },
}

export const hasCommand = (name) =>
  succeeds('/bin/sh', ['-c', `command -v ${name}`], { stdio: 'ignore', env: { PATH: PATH_WITH_SERVERS } })

/** Gives nothing when all is there, `{ install }` with apt packages when we may install them, or else `{ advice }`. */
export function planSystemPackages({ has, isRoot }) {
  const missing = Object.keys(COMMANDS).filter((name) => !has(name))
  if (missing.length === 0) return {}
  const packages = (manager) => [...new Set(missing.flatMap((name) => COMMANDS[name][manager] ?? []))]
  const problem = `These commands are missing: ${missing.join(', ')}.`
  const advise = (command) => ({ advice: `${problem} Install them with:\n\n  ${command}\n` })
  if (has('apt-get')) {
    if (isRoot) return { install: packages('apt') }
    return advise(`sudo apt-get update && sudo apt-get install -y ${packages('apt').join(' ')}`)
  }
  if (has('brew') && packages('brew').length > 0) return advise(`brew install ${packages('brew').join(' ')}`)
  return { advice: `${problem} Install them with your system's package manager.` }
}

export function ensureSystemPackages() {
  const { install, advice } = planSystemPackages({ has: hasCommand, isRoot: process.getuid?.() === 0 })
  if (advice) fail(advice)
  if (install) {
    const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' }
    mustRun('apt-get', ['update'], { env })
    mustRun('apt-get', ['install', '-y', '--no-install-recommends', ...install], { env })
  }
  const major = Number(/javac (\d+)/.exec(spawnSync('javac', ['-version'], { encoding: 'utf8' }).stdout)?.[1])
  if (!(major >= OLDEST_JAVA)) fail(`Kafka needs a JDK of version ${OLDEST_JAVA} or later. Put one first on the PATH.`)
}
