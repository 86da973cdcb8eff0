/**
 * The closing line of `npm test`. A failed check, a file that did not load and a crash of the runner each count as a
 * failure, so the line never says "0 failed" for a run that failed.
 */
export function tally({ report, testsSucceeded, failedChecks }) {
  const files = report?.testResults ?? []
  const tests = files.flatMap((file) => file.assertionResults)
  const isFailed = ({ status }) => status === 'failed'
  const brokenFiles = files.filter((file) => isFailed(file) && !file.assertionResults.some(isFailed))
  const passed = tests.filter(({ status }) => status === 'passed').length
  const failedTests = tests.filter(isFailed).length
  const skipped = tests.length - passed - failedTests
  const failed = Math.max(failedTests + brokenFiles.length, testsSucceeded ? 0 : 1) + failedChecks
  return `${passed} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ''}`
}
