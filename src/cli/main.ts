#!/usr/bin/env node
import { runCommand } from './program.js'

const exitCode = await runCommand(process.argv.slice(2))
process.exitCode = exitCode
// An interrupted run must not wait for a reader that has stalled on our output.
if (exitCode === 130) process.exit()
