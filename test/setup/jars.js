// Fetches Kafka's jars through Maven and compiles the Java helpers, each once for a given source.
import { execFileSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { CACHE } from './paths.js'

const SOURCES = fileURLToPath(new URL('./java', import.meta.url))
const POM = join(SOURCES, 'pom.xml')

// The folder is named by its inputs and renamed into place, so an interrupted run leaves nothing that looks complete.
function cachedFolder(name, inputs, fill) {
  const hash = createHash('sha256')
  for (const input of inputs) hash.update(readFileSync(input))
  const folder = join(CACHE, `${name}-${hash.digest('hex').slice(0, 12)}`)
  if (existsSync(folder)) return folder
  const staged = `${folder}.${process.pid}.tmp`
  mkdirSync(staged, { recursive: true })
  try {
    fill(staged)
    if (!existsSync(folder)) renameSync(staged, folder)
  } finally {
    rmSync(staged, { recursive: true, force: true })
  }
  return folder
}

function download(folder) {
  console.error('Fetching Apache Kafka through Maven')
  const goal = ['dependency:copy-dependencies', '-DincludeScope=runtime', `-DoutputDirectory=${folder}`]
  execFileSync('mvn', ['--batch-mode', '--quiet', '--file', POM, ...goal], { stdio: ['ignore', 2, 2] })
}

/** The class path of Kafka and of the classes in test/setup/java. */
export function kafkaClassPath() {
  const jars = join(cachedFolder('kafka', [POM], download), '*')
  const sources = readdirSync(SOURCES)
    .filter((name) => name.endsWith('.java'))
    .map((name) => join(SOURCES, name))
  const classes = cachedFolder('classes', [POM, ...sources], (folder) =>
    execFileSync('javac', ['-proc:none', '-cp', jars, '-d', folder, ...sources], { stdio: ['ignore', 2, 2] }),
  )
  return [classes, jars].join(delimiter)
}
