// Rows with more matches than a task may hold, in the stream plan.
import { createEngine } from 'sweepjoin';
import { afterAll, expect, test } from 'vitest';
import { boxesOf, collect } from '../support/boxes.js';
import { folderWith } from '../support/files.js';

// A task then holds 65,536 pairs.
const engine = await createEngine({ threads: 2, memory: '32MB' });
afterAll(() => engine.close());

const COUNT = 70_000;
const WIDE = [0, 1, 30_000, COUNT - 1];
const dots = boxesOf(COUNT, (i) => [i, 0, i + 0.5, 1]);
/** Only the wide boxes and the third meet any dot. It has more rows than the dots, so those are held. */
const others = boxesOf(2 * COUNT, (i) =>
  WIDE.includes(i) ? [-1, -1, COUNT, 2] : i === 2 ? [7, 0, 7.5, 1] : [i, 5, i, 6],
);

async function pairsOf(options) {
  let stats;
  const onStats = (told) => {
    stats = told;
  };
  const batches = await collect(engine.pairs(others, dots, { plan: 'stream', onStats, ...options }));
  expect(stats.plan.streamed).toBe('left');
  return batches.flatMap(({ left, right }) => Array.from(left, (row, i) => `${row} ${right[i]}`));
}

const NONE = 2 ** 32 - 1;
const rowsOf = (ofRow) =>
  Array.from({ length: 2 * COUNT }, (_, row) => ofRow(row).map((dot) => `${row} ${dot}`)).flat();
const allDots = Array.from({ length: COUNT }, (_, i) => i);

test.each([
  [{}, (row) => (WIDE.includes(row) ? allDots : row === 2 ? [7] : [])],
  [{ how: 'full', predicate: 'contains' }, (row) => (WIDE.includes(row) ? allDots : row === 2 ? [7] : [NONE])],
  [{ how: 'left', predicate: 'within' }, (row) => (row === 2 ? [7] : [NONE])],
  [{ how: 'semi' }, (row) => (WIDE.includes(row) || row === 2 ? [NONE] : [])],
])('a row that meets every held row gives its pairs once and in order, with %j', async (options, ofRow) => {
  expect((await pairsOf(options)).join() === rowsOf(ofRow).join()).toBe(true);
});

test('a row whose only match is in its first window is not also alone', async () => {
  const csvOf = (boxes) =>
    `id,xmin,ymin,xmax,ymax\n${Array.from({ length: boxes.length / 4 }, (_, i) => `${i},${boxes.subarray(4 * i, 4 * i + 4)}\n`).join('')}`;
  const path = folderWith({ 'a.csv': csvOf(others), 'b.csv': csvOf(dots) });
  const options = { plan: 'stream', how: 'left', on: 'id_left = id_right' };
  expect(await engine.count(path('a.csv'), path('b.csv'), options)).toBe(2 * COUNT);
});
