// The right answers: on any number of threads, with every variant, and within a distance.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { createEngine } from 'sweepjoin';
import { VARIANTS } from '../../test/support/boxes.js';
import { DATA, digest, JOINS, loadBoxes, printTable } from '../setup.js';

const THREADS = [1, 2, 5];
const DISTANCE = 0.05;

/** It shares no code with the product: sort by longitude, and look ahead. */
function* nearCities(file) {
  const lines = fs.readFileSync(file, 'utf8').trimEnd().split('\n').slice(1);
  const cities = lines.map((line, row) => [...line.split(',').slice(-2).map(Number), row]).sort((a, b) => a[0] - b[0]);
  for (const [i, [x, y, row]] of cities.entries()) {
    for (let j = i + 1; j < cities.length && cities[j][0] - x <= 2 * DISTANCE; j++) {
      const [dx, dy, other] = [cities[j][0] - x, cities[j][1] - y, cities[j][2]];
      if (Math.sqrt(dx * dx + dy * dy) <= DISTANCE)
        yield { left: [Math.min(row, other)], right: [Math.max(row, other)] };
    }
  }
}

const rows = [];
const note = (name, { pairs, checksum }, how) => rows.push([name, pairs.toLocaleString('en-US'), checksum, how]);

const engines = await Promise.all(THREADS.map((threads) => createEngine({ threads })));
for (const { name, files, pairs, checksum } of JOINS) {
  const sides = files.map(loadBoxes);
  const variants = name.includes('lakes') ? VARIANTS : [];
  for (const engine of engines) assert.deepEqual(await digest(engine.pairs(...sides)), { pairs, checksum });
  for (const variant of variants)
    assert.deepEqual(await digest(engines[1].pairs(...sides, variant)), { pairs, checksum });
  note(
    name,
    { pairs, checksum },
    `${THREADS.join(', ')} threads${variants.length ? `; ${variants.length} variants` : ''}`,
  );
}

const cities = path.join(DATA, 'cities.csv');
const near = await digest(nearCities(cities));
assert.deepEqual(await digest(engines[1].pairs(cities, undefined, { distance: DISTANCE })), near);
note(`cities within ${DISTANCE}`, near, 'An independent script');
await Promise.all(engines.map((engine) => engine.close()));
printTable('Answers', ['Join', 'Pairs', 'Checksum', 'Checked with'], rows);
