import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    globalSetup: 'test/support/nats-server.js',
    maxWorkers: 2,
    maxConcurrency: 2,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Tests run the built package as Node loads it, threads and all.
    server: { deps: { external: [/\/dist\//] } },
  },
});
