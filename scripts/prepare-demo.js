// Readies a fresh clone for `npm run demo`, with nothing but Node and without compiling a native package.
import { buildWithoutTypes, ensurePackages } from './lib/install.js'

ensurePackages()
buildWithoutTypes()
