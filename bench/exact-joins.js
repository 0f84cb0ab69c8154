// The joins on real geometry, their right answers, and how to run one with the command.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { CLI, DATA, runNode } from './setup.js';

export const LAYERS = {
  lakes: 'lakes.geojsonl',
  rivers: 'rivers.geojsonl',
  cities: 'cities.csv',
  countries: 'countries.geojson',
};

/** The counts are PostGIS's. It cannot finish the last, whose count is ours. */
export const EXACT_JOINS = [
  { name: 'lakes x rivers', layers: ['lakes', 'rivers'], pairs: 28_178 },
  { name: 'cities x lakes', layers: ['cities', 'lakes'], pairs: 1278 },
  {
    name: 'cities within 0.020001 of lakes',
    layers: ['cities', 'lakes'],
    flags: ['--distance', '0.020001'],
    pairs: 30_076,
  },
  { name: 'cities within 5 km', layers: ['cities'], flags: ['--distance', '5km'], pairs: 144_285 },
  { name: 'cities x countries', layers: ['cities', 'countries'], pairs: 133_517 },
  { name: 'rivers x countries', layers: ['rivers', 'countries'], pairs: 382_865 },
];

export const fileOf = (layer) => path.join(DATA, LAYERS[layer]);

/** `afterReading` is the time of all phases but the scan. */
export function runExact({ name, layers, flags = [], pairs }, ...more) {
  const statsFile = path.join(os.tmpdir(), `sweepjoin-bench-${process.pid}.json`);
  const run = runNode(CLI, 'join', ...layers.map(fileOf), ...flags, '--count', '--stats', statsFile, ...more);
  const { total, scan } = JSON.parse(fs.readFileSync(statsFile)).seconds;
  fs.rmSync(statsFile);
  assert.equal(Number(run.stdout), pairs, name);
  return { ...run, afterReading: total - scan };
}
