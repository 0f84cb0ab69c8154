// Joins that do not fit --memory, beside the same joins with all of the machine's.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { CLI, DATA, JOINS, median, megabytes, printTable, ROUNDS, runNode, seconds, times } from '../setup.js';

/** The suite `everyday` makes these. */
const INPUTS = path.resolve(process.env.SWEEPJOIN_BENCH_INPUTS ?? path.join(DATA, 'everyday'));
const [OUTPUT, STATS] = ['spill.csv', 'spill.json'].map((name) => path.join(DATA, name));

const trips = ['trips.parquet', 'trips-3m.csv'].map((name) => path.join(INPUTS, name));
const JOBS = {
  'O5 x O6, counted': [...JOINS.at(-1).files, '--count'],
  'O5 x O6, as pairs': [...JOINS.at(-1).files, '--pairs', '-o', OUTPUT],
  'trips x trips-3m.csv within 0.0002, as rows': [...trips, '--distance', '0.0002', '-o', OUTPUT],
  'trips x zones, grouped by trip': [trips[0], path.join(INPUTS, 'zones.parquet'), '--group-by', 'trip', '-o', OUTPUT],
};

function run(...flags) {
  const outcome = runNode(CLI, 'join', ...flags, '--stats', STATS);
  const output = flags.includes(OUTPUT) ? fs.readFileSync(OUTPUT) : outcome.stdout;
  const { spilledBytes } = JSON.parse(fs.readFileSync(STATS));
  for (const file of [OUTPUT, STATS]) fs.rmSync(file, { force: true });
  return { ...outcome, spilledBytes, digest: createHash('sha256').update(output).digest('hex') };
}

const rows = Object.entries(JOBS).map(([name, flags]) => {
  const runs = Array.from({ length: Math.min(3, ROUNDS) }, () => [run(...flags), run(...flags, '--memory', '256MB')]);
  for (const [free, held] of runs) assert.equal(held.digest, free.digest);
  const cells = (way) => [
    seconds(median(runs.map((pair) => pair[way].seconds))),
    megabytes(Math.max(...runs.map((pair) => pair[way].peak))),
  ];
  const ratio = median(runs.map(([free, held]) => held.seconds / free.seconds));
  return [name, ...cells(0), ...cells(1), times(ratio), megabytes(runs[0][1].spilledBytes)];
});
printTable(
  'The same output with --memory 256MB',
  ['Join', 'Time', 'Peak', 'Time with 256MB', 'Peak with 256MB', 'Ratio', 'Spilled'],
  rows,
);
