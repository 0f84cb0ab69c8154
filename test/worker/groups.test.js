import fc from 'fast-check';
import { BadInputError } from 'sweepjoin';
import { expect, test } from 'vitest';
import { fromWhole, toWhole } from '../../dist/geometry/exact.js';
import { ExactSum } from '../../dist/worker/groups/exact-sum.js';
import { collect } from '../support/boxes.js';
import { folderWith } from '../support/files.js';
import { engineForTests } from '../support/layers.js';
import { spillingEngine } from '../support/spilling.js';

const [engine, spilling] = await Promise.all([engineForTests(), spillingEngine()]);

/** Groups rows of `key,value` that all lie in one zone, in memory and on disk. */
async function group(rows, options) {
  const path = folderWith({ 'a.csv': `key,value,x,y\n${rows.map((row, i) => `${row},${i},0\n`).join('')}` });
  const zone = Float64Array.of(0, 0, 1e9, 1);
  const rowsFrom = (own) => collect(own.rows(path('a.csv'), zone, { groupBy: 'key', ...options }));
  const found = await rowsFrom(engine);
  expect(await rowsFrom(spilling)).toEqual(found);
  return found.map(Object.values);
}

test('a sum is the exact sum, rounded once, in any order', () => {
  const terms = fc.array(
    fc.oneof(fc.double({ noNaN: true, noDefaultInfinity: true }), fc.double({ min: -1e9, max: 1e9, noNaN: true })),
  );
  const property = fc.property(terms, (values) => {
    for (const order of [values, values.toReversed()]) {
      const sum = new ExactSum();
      for (const value of order) sum.add(value);
      expect(sum.value + 0).toBe(fromWhole(values.reduce((whole, value) => whole + toWhole(value), 0n)) + 0);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('small terms are not lost between large ones, however the rows are cut', async () => {
  const rows = Array.from({ length: 30_000 }, (_, i) => `a,${['1e17', 0.25, '-1e17'][i % 3]}`);
  for (const partitions of [1, 70])
    expect(await group(rows, { agg: 'sum:value', partitions })).toEqual([['a', 30_000, 2500]]);
});

test('each aggregate skips empty cells, and whole numbers keep all their digits', async () => {
  const rows = ['a,10', 'a,9', 'a,', 'b,', 'c,9007199254740993', 'c,2'];
  expect(await group(rows, { agg: 'sum:value,mean:value,min:value,max:value' })).toEqual([
    ['a', 3, 19, 9.5, 9, 10],
    ['b', 1, null, null, null, null],
    ['c', 2, 9007199254740995n, 4503599627370498, 2, 9007199254740993n],
  ]);
});

test('the least and the greatest of text go by its characters', async () => {
  expect(await group(['a,2026-03-01', 'a,2025-12-31'], { agg: 'min:value,max:value' })).toEqual([
    ['a', 2, '2025-12-31', '2026-03-01'],
  ]);
});

test('keys are ordered as numbers if they all are, and nulls come last', async () => {
  const keys = async (...given) =>
    (
      await group(
        given.map((key) => `${key},0`),
        { select: 'key' },
      )
    ).flat();
  expect(await keys('10', '', '9', '-1', '09')).toEqual(['-1', '09', '9', '10', null]);
  expect(await keys('10', '', '9', 'é', 'B')).toEqual(['10', '9', 'B', 'é', null]);
});

test('many groups come in order, once each', async () => {
  const groups = await group(
    Array.from({ length: 150_000 }, (_, i) => `${(i * 7) % 75_000},1`),
    { agg: 'sum:value' },
  );
  expect(groups.findIndex(([key, count, sum], i) => key !== String(i) || count !== 2 || sum !== 2)).toBe(-1);
  expect(groups).toHaveLength(75_000);
});

test('a sum of text names the column, the cell and the row', async () => {
  const failure = group(['a,1', 'a,many'], { agg: 'sum:value' });
  await expect(failure).rejects.toThrow(BadInputError);
  await expect(failure).rejects.toThrow(/"many" in the column "value", in row 1 /);
});

test('a sum of whole numbers keeps its digits when it passes 2^53', async () => {
  expect(await group(['a,9007199254740991', 'a,2'], { agg: 'sum:value' })).toEqual([['a', 2, 9007199254740993n]]);
});

test('the least of codes keeps its leading zeros', async () => {
  expect(await group(['a,10001', 'a,00501'], { agg: 'min:value,max:value' })).toEqual([['a', 2, '00501', '10001']]);
});

test('the spellings of one JSON number are one key, and text is not a number', async () => {
  const keys = ['1.0', '1', '1e0', '100', '1.00E2', '0.50', '5e-1', '-0.0', '0', '-1', '10'];
  const feature = (key) =>
    `{"type":"Feature","properties":{"key":${key},"text":"${key}"},"geometry":{"type":"Point","coordinates":[0,0]}}\n`;
  const path = folderWith({ 'a.geojsonl': keys.map(feature).join('') })('a.geojsonl');
  const zone = Float64Array.of(0, 0, 1, 1);
  expect((await collect(engine.rows(path, zone, { groupBy: 'key' }))).map(Object.values)).toEqual([
    [-1, 1],
    [0, 2],
    [0.5, 2],
    [1, 3],
    [10, 1],
    [100, 2],
  ]);
  expect(await engine.count(path, zone, { groupBy: 'text' })).toBe(keys.length);
});
