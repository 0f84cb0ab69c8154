import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

const SLOWEST =
  /\/(cases|chaos|exact-joins|faults|takeover|results|join|own-distances|skipping|spill|stopped-cluster)\.test\.js$/;

/** A slow file that starts last would run alone at the end. */
class SlowestFirst extends BaseSequencer {
  async sort(files) {
    const rank = ({ moduleId }) => (SLOWEST.test(moduleId) ? 0 : 1);
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b));
  }
}

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    globalSetup: 'test/support/nats-server.js',
    sequence: { sequencer: SlowestFirst },
    maxWorkers: 2,
    maxConcurrency: 2,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Tests run the built package as Node loads it, threads and all.
    server: { deps: { external: [/\/dist\//] } },
  },
});
