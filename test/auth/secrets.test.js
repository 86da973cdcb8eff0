import { writeFileSync } from 'node:fs'
import { afterEach, expect, test, vi } from 'vitest'
import { resolveSecret } from '../../src/auth/secrets.js'
import { tempDir } from '../support/temp.js'
import { taskContext, tempFile } from './fixtures.js'

afterEach(() => vi.unstubAllEnvs())

test('resolves each kind of reference, and conceals the parts and the whole', async () => {
  vi.stubEnv('MILLRACE_TEST_SECRET', 'one')
  const whole = tempFile(Buffer.from('\ufefftwö\r\n', 'utf16le'))
  const keyed = tempFile('other=x\ndb.password = three  \n')
  const context = taskContext()
  const text = `\${env:MILLRACE_TEST_SECRET}-\${file:${whole}}-\${file:${keyed}:db.password}`
  expect(await resolveSecret(text, context)).toBe('one-twö-three')
  expect([...context.executor.concealed]).toEqual(['one', 'twö', 'three', 'one-twö-three'])
})

test('leaves other text, and references inside a resolved value, as they are', async () => {
  vi.stubEnv('MILLRACE_TEST_SECRET', '$&${env:HOME}')
  expect(await resolveSecret('${x}{{y}}${env:MILLRACE_TEST_SECRET}', taskContext())).toBe('${x}{{y}}$&${env:HOME}')
})

test('sees a rotated file', async () => {
  const path = tempFile('old')
  const context = taskContext()
  expect(await resolveSecret(`\${file:${path}}`, context)).toBe('old')
  writeFileSync(path, 'new')
  expect(await resolveSecret(`\${file:${path}}`, context)).toBe('new')
})

test.each([
  ['an unset variable', () => '${env:MILLRACE_TEST_UNSET}', 'SECRET_NOT_FOUND', /MILLRACE_TEST_UNSET.*not set/],
  ['an empty file', () => `\${file:${tempFile('\n')}}`, 'SECRET_NOT_FOUND', /is empty/],
  ['a missing key', () => `\${file:${tempFile('a=b')}:constructor}`, 'SECRET_NOT_FOUND', /no value for "constructor"/],
  ['a missing file', () => `\${file:${tempDir()}/none}`, 'CREDENTIAL_FILE_UNREADABLE', /no such file/],
  ['a folder', () => `\${file:${tempDir()}}`, 'CREDENTIAL_FILE_UNREADABLE', /is a folder/],
  ['a huge file', () => `\${file:${tempFile(Buffer.alloc(9 << 20))}}`, 'CREDENTIAL_FILE_UNREADABLE', /8 MiB/],
  ['a Databricks secret without a key', () => '{{secrets/scope}}', 'INVALID_OPTION', /secrets\/SCOPE\/KEY/],
])('fails for good on %s', async (_, reference, code, message) => {
  await expect(resolveSecret(reference(), taskContext())).rejects.toMatchObject({
    code,
    retriable: false,
    message: expect.stringMatching(message),
  })
})
