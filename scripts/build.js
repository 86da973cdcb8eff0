// Builds dist: JavaScript, the WebAssembly kernels and, unless --no-types is given, type declarations.
import { execFileSync } from 'node:child_process'
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { dirname, join, resolve, sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import { MODULES } from './lib/run.js'

process.chdir(fileURLToPath(new URL('..', import.meta.url)))
const withTypes = !process.argv.includes('--no-types')
const ASSEMBLY = join('src', 'kernel', 'assembly')

const filesUnder = (folder, extension) =>
  existsSync(folder)
    ? readdirSync(folder, { recursive: true })
        .filter((name) => name.endsWith(extension))
        .map((name) => join(folder, name))
    : []

// Renamed into place, so that a running test never loads half a file.
function replaceFile(path, contents) {
  if (existsSync(path) && readFileSync(path).equals(contents)) return
  mkdirSync(dirname(path), { recursive: true })
  const temporary = `${path}.${process.pid}.tmp`
  writeFileSync(temporary, contents, { mode: contents[0] === 0x23 ? 0o755 : 0o644 })
  renameSync(temporary, path)
}

async function emit(outdir, options) {
  const { outputFiles } = await build({ outbase: '.', outdir, target: 'node20', write: false, ...options })
  // Entry points go last, so that none names a chunk that is not there yet.
  const isChunk = (path) => path.includes(`${sep}chunks${sep}`)
  for (const file of outputFiles.toSorted((a, b) => isChunk(b.path) - isChunk(a.path)))
    replaceFile(file.path, file.contents)
  const current = new Set(outputFiles.map((file) => file.path))
  const others = filesUnder(outdir, '.js').filter((path) => !current.has(resolve(path)))
  for (const path of others) if (!isChunk(path)) rmSync(path, { force: true })
}

// Node takes about a millisecond to load a module, in every thread, so ours are joined. Lazy imports stay lazy.
function buildPackage() {
  const entryPoints = ['src/index.ts', 'src/testing/index.ts', 'src/cli/main.ts', ...filesUnder('workers', '.ts')]
  const bundling = { bundle: true, splitting: true, format: 'esm', platform: 'node', packages: 'external' }
  // A program that is running may still import chunks of the last build, so only a full build clears them out.
  if (withTypes) rmSync('dist/chunks', { recursive: true, force: true })
  return emit('dist', { entryPoints, ...bundling, chunkNames: 'chunks/[name]-[hash]' })
}

// One file for each source file, for the import rules to read.
function buildModules() {
  const sources = [...filesUnder('src', '.ts'), ...filesUnder('workers', '.ts')]
  return emit(join(MODULES, 'dist'), { entryPoints: sources.filter((path) => !path.startsWith(ASSEMBLY + sep)) })
}

// Each file directly inside the assembly folder is one kernel; subfolders hold what they import.
async function buildKernels() {
  const sources = filesUnder(ASSEMBLY, '.ts')
  const changedAt = Math.max(...sources.map((path) => statSync(path).mtimeMs))
  for (const source of sources.filter((path) => dirname(path) === ASSEMBLY)) {
    const target = join('dist', 'kernels', `${source.slice(ASSEMBLY.length + 1, -'.ts'.length)}.wasm`)
    if (existsSync(target) && statSync(target).mtimeMs >= changedAt) continue
    const { default: asc } = await import('assemblyscript/asc')
    const flags = ['-O3', '--runtime', 'stub', '--enable', 'simd', '--use', 'abort=', '--initialMemory', '1']
    const temporary = `${target}.${process.pid}.tmp`
    const { error, stderr } = await asc.main([source, '--outFile', temporary, ...flags])
    if (error) throw new Error(`${source} does not compile:\n${stderr}`)
    renameSync(temporary, target)
  }
}

await Promise.all([buildPackage(), buildModules()])
await buildKernels()
if (withTypes) {
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '--emitDeclarationOnly'], { stdio: 'inherit' })
}
