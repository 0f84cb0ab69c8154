import fc from 'fast-check';
import { createEngine } from 'sweepjoin';
import { afterAll, describe, expect, test } from 'vitest';
import {
  awkwardLayers,
  boxesOf,
  difference,
  nestedLoop,
  pile,
  random,
  scattered,
  sortedPairs,
  statsOf,
  walks,
} from '../support/boxes.js';
import { SPILLS_ALL, spillingEngine } from '../support/spilling.js';

const engines = await Promise.all([1, 2, 5].map((threads) => createEngine({ threads })));
afterAll(() => Promise.all(engines.map((engine) => engine.close())));

const spilling = await spillingEngine();

const STREAM = { plan: 'stream' };

describe('agrees with a nested loop', () => {
  test('on awkward boxes, for any number of stripes and threads', async () => {
    const partitions = fc.option(fc.oneof(fc.integer({ min: 1, max: 12 }), fc.integer({ min: 1, max: 500 })), {
      nil: undefined,
    });
    let [found, runs] = [0, 0];
    const property = fc.asyncProperty(
      awkwardLayers,
      fc.boolean(),
      partitions,
      fc.nat(2),
      async ([left, other], self, partitions, e) => {
        const right = self ? undefined : other;
        const expected = nestedLoop(left, right);
        expect(difference(await sortedPairs(engines[e].pairs(left, right, { partitions })), expected)).toBeUndefined();
        expect(await engines[e].count(left, right, { partitions })).toBe(expected.length);
        expect(difference(await sortedPairs(engines[e].pairs(left, right, STREAM)), expected)).toBeUndefined();
        if (SPILLS_ALL || runs++ % 16 === 0)
          expect(difference(await sortedPairs(spilling.pairs(left, right, { partitions })), expected)).toBeUndefined();
        found += expected.length;
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 500 });
    expect(found).toBeGreaterThan(100_000);
  });

  const next = random(7);
  const clusters = (count) =>
    boxesOf(count, (i) => {
      const [x, y] = [next(), next()].map((value) => (i % 2) * 1e13 + Math.floor(200 * value));
      return [x, y, x + 1, y + 1];
    });
  const cross = (count) => boxesOf(count, (i) => (i % 2 ? [i, 0, i + 2, 0] : [-5, i, -5, i + 2]));
  test.each([
    ['scattered boxes', scattered(20_000, 0.01, 1), scattered(9000, 0.02, 2)],
    ['edges that share vertices', walks(20_000, 600, 1), walks(15_000, 600, 2)],
    ['layers that seldom meet', walks(20_000, 4000, 3), walks(15_000, 4000, 4)],
    ['tight clusters far apart', clusters(8000), clusters(8000)],
    ['boxes along two lines', cross(9000), cross(8000)],
    ['a pile whose pairs outlast a task', pile(1500), pile(1200)],
    ['a few boxes over a stripe too large for scratch space', pile(12), scattered(150_000, 0.001, 3)],
  ])('on %s', async (_, left, right) => {
    for (const [a, b] of [[left, right], [right, left], [left]]) {
      const expected = nestedLoop(a, b);
      expect(expected.length).toBeGreaterThan(0);
      for (const [e, partitions] of [undefined, 1, 70].entries()) {
        expect(difference(await sortedPairs(engines[2 - e].pairs(a, b, { partitions })), expected)).toBeUndefined();
      }
      expect(difference(await sortedPairs(engines[1].pairs(a, b, STREAM)), expected)).toBeUndefined();
      expect(await engines[1].count(a, b, STREAM)).toBe(expected.length);
      expect(await spilling.count(a, b)).toBe(expected.length);
    }
  });

  test('with more stripes than one range holds', async () => {
    const [left, right] = [scattered(3000, 0.01, 1), scattered(3000, 0.01, 2)];
    const options = { partitions: 140_000 };
    expect((await statsOf(engines[1], left, right, options)).plan).toMatchObject({ partitions: 140_000, ranges: 3 });
    expect(
      difference(await sortedPairs(engines[1].pairs(left, right, options)), nestedLoop(left, right)),
    ).toBeUndefined();
  });
});

describe('does not turn quadratic', () => {
  test('on nested corners, whose touching edges would make chains that all meet', async () => {
    const sides = (r) => [
      [0, r, r, r],
      [r, 0, r, r],
      [r, 0, r, 1],
      [r, 0, r, 0],
    ];
    const corners = (offset) => boxesOf(80_000, (i) => sides(2 + offset + (i >> 2))[i % 4]);
    const { pairs, workers } = await statsOf(engines[1], corners(0), corners(0.5));
    expect(pairs).toBe(0);
    expect(workers[0].candidates).toBeLessThan(80_000 ** 2 / 100);
  });

  const count = 200_000;
  const lattice = (i) => [i % 400, Math.floor(i / 400)];
  const point = (x, y) => [x, y, x, y];
  test.each([
    ['far outliers', (i) => (i < 2 ? point(i ? 1e300 : -1e300, i ? -1e300 : 1e300) : point(...lattice(i)))],
    ['two clusters far apart', (i) => point(...lattice(i).map((value) => value + (i % 2) * 1e14))],
    ['skew over a hundred orders of magnitude', (i) => point(...lattice(i).map((value) => 1.8 ** value))],
    ['long flat boxes', (i) => [i % 7, i, 1e6 + (i % 5), i + 0.5]],
    ['long upright boxes', (i) => [i, i % 7, i + 0.5, 1e6 + (i % 5)]],
    ['one vertical line', (i) => point(7, i)],
    ['one horizontal line', (i) => point(i, 7)],
    ['a vertical and a horizontal line', (i) => (i % 2 ? point(i, -1) : point(-1, i))],
    ['flat boxes beside upright ones', (i) => (i % 2 ? [-1e6, i, -1, i + 0.5] : [i, 0, i + 0.5, 1e6])],
  ])('on %s', async (_, box) => {
    const boxes = boxesOf(count, box);
    // A stream's stripes are planned for a portion of the rows, so it has fewer.
    for (const [plan, share] of [
      ['ranges', 200],
      ['stream', 150],
    ]) {
      const { pairs, workers } = await statsOf(engines[1], boxes, boxes, { plan });
      expect(pairs).toBe(count);
      expect(workers[0].candidates, plan).toBeLessThan((count * count) / share);
    }
  });
});
