// Builds dist: JavaScript, the WebAssembly kernels and, unless --no-types is given, type declarations.
import { execFileSync } from 'node:child_process'
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { dirname, join, resolve, sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'

process.chdir(fileURLToPath(new URL('..', import.meta.url)))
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

async function buildJavaScript() {
  const entryPoints = [...filesUnder('src', '.ts'), ...filesUnder('workers', '.ts')].filter(
    (path) => !path.startsWith(ASSEMBLY + sep) && !path.endsWith('.d.ts'),
  )
  const { outputFiles } = await build({ entryPoints, outbase: '.', outdir: 'dist', target: 'node20', write: false })
  for (const file of outputFiles) replaceFile(file.path, file.contents)
  const current = new Set(outputFiles.map((file) => file.path))
  for (const path of filesUnder('dist', '.js')) if (!current.has(resolve(path))) rmSync(path, { force: true })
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

await buildJavaScript()
await buildKernels()
if (!process.argv.includes('--no-types')) {
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '--emitDeclarationOnly'], { stdio: 'inherit' })
}
