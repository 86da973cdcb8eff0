// Loaded through NODE_OPTIONS before anything else in every test process and thread.
const { guardNetwork, guardOffspring } = require('./loopback-guard.cjs')

guardNetwork({ net: require('node:net'), dns: require('node:dns'), dgram: require('node:dgram') })
guardOffspring(
  { childProcess: require('node:child_process'), threads: require('node:worker_threads') },
  `--require ${JSON.stringify(__filename)}`,
)
require('node:module').syncBuiltinESMExports()
