import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'

const source = (path) => fileURLToPath(new URL(path, import.meta.url))

export default defineConfig({
  resolve: {
    alias: [
      { find: /^millrace$/, replacement: source('./src/index.ts') },
      { find: /^millrace\/testing$/, replacement: source('./src/testing/index.ts') },
    ],
  },
  test: {
    include: ['test/**/*.test.js'],
    globalSetup: ['test/setup/global.js'],
    testTimeout: 60_000,
    hookTimeout: 120_000,
  },
})
