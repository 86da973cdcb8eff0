// Fetches Kafka's jars through Maven and compiles the Java helpers, each once for a given source.
import { execFileSync } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { cachedFolder } from './cached-folder.js'

const SOURCES = fileURLToPath(new URL('./java', import.meta.url))
const POM = join(SOURCES, 'pom.xml')

const contents = (...files) => files.map((file) => readFileSync(file))

function download(folder) {
  console.error('Fetching Apache Kafka through Maven')
  const goal = ['dependency:copy-dependencies', '-DincludeScope=runtime', `-DoutputDirectory=${folder}`]
  execFileSync('mvn', ['--batch-mode', '--quiet', '--file', POM, ...goal], { stdio: ['ignore', 2, 2] })
}

/** The class path of Kafka and of the classes in test/setup/java. */
export function kafkaClassPath() {
  const jars = join(cachedFolder('kafka', contents(POM), download), '*')
  const sources = readdirSync(SOURCES)
    .filter((name) => name.endsWith('.java'))
    .map((name) => join(SOURCES, name))
  const classes = cachedFolder('classes', contents(POM, ...sources), (folder) =>
    execFileSync('javac', ['-proc:none', '-cp', jars, '-d', folder, ...sources], { stdio: ['ignore', 2, 2] }),
  )
  return [classes, jars].join(delimiter)
}
