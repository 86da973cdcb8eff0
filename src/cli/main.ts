import { runCommand } from './program.js'

// Should the event loop ever run dry in mid-job, that must not look like success.
process.exitCode = 1

void runCommand(process.argv.slice(2)).then((exitCode) => {
  process.exitCode = exitCode
  // An interrupted run must not wait for a reader that has stalled on our output.
  if (exitCode === 130) process.exit()
})
