// Readies a fresh clone for `npm run demo`, with nothing but Node and without compiling a native package.
import { buildWithoutTypes, ensurePackagesToRun } from './lib/install.js'

ensurePackagesToRun()
buildWithoutTypes()
