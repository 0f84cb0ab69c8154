// Engines with so little memory that every join spills, which fail a join that does not.
import { connect, createEngine } from 'sweepjoin';
import { afterAll, expect } from 'vitest';
import { startCluster } from './cluster.js';

/** True if the property tests are to spill in every round, and not only in a few. */
export const SPILLS_ALL = !!process.env.SWEEPJOIN_TEST_ALL;

function checkingSpills(engine) {
  const checked =
    (method) =>
    (left, right, options = {}) =>
      engine[method](left, right, {
        ...options,
        onStats(stats) {
          if (stats.pairs > 0) expect(stats.spilledBytes, 'the bytes that were spilled').toBeGreaterThan(0);
          options.onStats?.(stats);
        },
      });
  return { count: checked('count'), pairs: checked('pairs'), rows: checked('rows') };
}

/** It is closed when the file's tests are done. */
export async function spillingEngine() {
  const engine = await createEngine({ threads: 2, memory: 1 });
  afterAll(() => engine.close());
  return checkingSpills(engine);
}

export async function spillingCluster(workers) {
  const cluster = await startCluster({ workers, worker: ['--memory', '1'] });
  const engine = await connect(cluster.address);
  afterAll(() => engine.close().finally(cluster.close));
  return checkingSpills(engine);
}

/** Rows for `describe.each`: a name, an engine, and how many of a property test's `rounds` it gets. */
export async function spillingWays(rounds = 0) {
  const inProcess = ['spilling', await spillingEngine(), SPILLS_ALL ? rounds : Math.ceil(rounds / 16)];
  return SPILLS_ALL
    ? [inProcess, ['spilling on three workers', await spillingCluster(3), Math.ceil(rounds / 8)]]
    : [inProcess];
}
