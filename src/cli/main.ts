import { runCommand } from './program.js'

void runCommand(process.argv.slice(2)).then((exitCode) => {
  process.exitCode = exitCode
  // An interrupted run must not wait for a reader that has stalled on our output.
  if (exitCode === 130) process.exit()
})
