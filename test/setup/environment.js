import { devNull } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { CACHE } from './paths.js'

const PRELOAD = fileURLToPath(new URL('./loopback-preload.cjs', import.meta.url))
const INHERITED = /^(PATH|HOME|USER|SHELL|TMPDIR|LANG|LC_\w+|TERM|NO_COLOR|CI|JAVA_HOME|NODE_ENV|TEST|VITEST\w*)$/

/** The tests' environment. It is built from an allow-list, so no proxy or cloud login of the developer's gets in. */
export function testEnvironment(outer) {
  return {
    ...Object.fromEntries(Object.entries(outer).filter(([name]) => INHERITED.test(name))),
    NODE_OPTIONS: `--require ${JSON.stringify(PRELOAD)}`,
    // Without these, the cloud SDKs read files in the home folder, run their command-line tools and probe for a host.
    METADATA_SERVER_DETECTION: 'none',
    GOOGLE_CLOUD_PROJECT: 'millrace-tests',
    CLOUDSDK_CONFIG: join(CACHE, 'no-gcloud-config'),
    AZURE_TOKEN_CREDENTIALS: 'EnvironmentCredential',
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_CONFIG_FILE: devNull,
    AWS_SHARED_CREDENTIALS_FILE: devNull,
  }
}
