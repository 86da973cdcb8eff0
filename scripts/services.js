// npm run services start|stop: keeps the test servers running between test runs.
import {
  DETACHED_FOLDER,
  detachedServicesAreLive,
  startServices,
  stateFile,
  stopDetachedServices,
} from '../test/setup/services.js'

const command = process.argv[2]
if (command === 'start') {
  if (!(await detachedServicesAreLive())) {
    stopDetachedServices()
    await startServices(DETACHED_FOLDER, { detached: true })
  }
  console.log(`The test servers are running. Their addresses and logins are in ${stateFile(DETACHED_FOLDER)}`)
} else if (command === 'stop') {
  stopDetachedServices()
  console.log('The test servers are stopped.')
} else {
  console.error('Usage: npm run services start|stop')
  process.exitCode = 2
}
