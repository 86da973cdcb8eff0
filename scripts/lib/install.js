import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { mustRun, ROOT, succeeds } from './run.js'

const packagesIn = (file) => (existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')).packages : {})

/** Whether node_modules holds what the lockfile asks for, going by npm's own record of what it installed. */
export function isInstalled(folder) {
  const installed = packagesIn(join(folder, 'node_modules', '.package-lock.json'))
  return Object.entries(packagesIn(join(folder, 'package-lock.json'))).every(([path, { version, optional }]) => {
    // Most optional packages are for other platforms.
    if (path === '' || (optional && !installed[path])) return true
    return installed[path]?.version === version
  })
}

function install(cwd) {
  console.error('Installing npm packages')
  mustRun('npm', ['ci', '--ignore-scripts', '--include=dev', '--include=optional', '--no-audit', '--no-fund'], { cwd })
}

/** Installs without running any package's scripts, so nothing is compiled. */
export function ensurePackages(folder = ROOT) {
  if (!isInstalled(folder)) install(folder)
}

/** Users may do without zstd-napi, but the tests and the benchmark must cover it. */
export function ensureNativeZstd() {
  const load = ['-e', "require('zstd-napi')"]
  if (succeeds(process.execPath, load, { stdio: 'ignore' })) return
  // npm removes an optional package whose build failed.
  if (!existsSync(join(ROOT, 'node_modules', 'zstd-napi'))) install(ROOT)
  console.error('Compiling zstd-napi')
  const env = { ...process.env, JOBS: 'max', npm_config_build_from_source: 'true' }
  mustRun('npm', ['rebuild', 'zstd-napi', '--ignore-scripts=false', '--loglevel=error'], { env })
  mustRun(process.execPath, load)
}

export function buildWithoutTypes() {
  mustRun(process.execPath, ['scripts/build.js', '--no-types'])
}
