// Joins that measure overlaps, against a nested loop, in one process and on three workers.
import { connect, createEngine } from 'sweepjoin';
import { afterAll, describe, expect, test } from 'vitest';
import { TESTS } from '../../dist/geometry/predicates.js';
import { random } from '../support/boxes.js';
import { startCluster } from '../support/cluster.js';
import { drawShape, oracle, shapeOf } from '../support/shapes.js';
import { spillingWays } from '../support/spilling.js';

const MEASURES = ['overlap', 'share_left', 'share_right', 'iou'];

const cluster = await startCluster({ workers: 3 });
const [remote, embedded] = await Promise.all([connect(cluster.address), createEngine({ threads: 2 })]);
afterAll(() => Promise.all([remote.close(), embedded.close()]).finally(cluster.close));

/** Three files, so that three workers each hold some of the rows. */
function layerOf(name, texts) {
  const third = Math.ceil(texts.length / 3);
  const lines = texts.map((wkt, row) => `${row},"${wkt}"\n`);
  for (const part of [0, 1, 2])
    cluster.put(`${name}/${part}.csv`, `row,wkt\n${lines.slice(part * third, (part + 1) * third).join('')}`);
  const pathFor = (engine) => (engine === remote ? `cluster://${name}` : `${cluster.root}/${name}`);
  return { texts, shapes: texts.map((wkt) => wkt && shapeOf(wkt)), pathFor };
}

function scatter(seed, count) {
  const next = random(seed);
  const place = () => [Math.floor(24 * next()), Math.floor(6 * next())];
  return Array.from({ length: count }, () => (next() < 0.05 ? '' : drawShape(next, { grid: 6, place, tidy: true })));
}

const [LEFT, RIGHT] = [layerOf('left', scatter(1, 50)), layerOf('right', scatter(2, 40))];
const tidy = (value) => (value === null ? null : Number(Number(value).toFixed(8)));

function measuresOf(left, i, right, j) {
  const dimension = Math.min(left.shapes[i].dimension, right.shapes[j].dimension);
  const overlap = oracle.overlap(left.texts[i], right.texts[j], dimension);
  const sizeOf = ({ shapes, texts }, row) =>
    shapes[row].dimension > dimension ? NaN : oracle.overlap(texts[row], texts[row], dimension);
  const [a, b] = [sizeOf(left, i), sizeOf(right, j)];
  return [overlap, overlap / a, overlap / b, overlap / (a + b - overlap)].map((size) =>
    size >= 0 ? tidy(size) : null,
  );
}

/** The rows of the result, as the two row numbers and the measures. */
function nestedLoop(left, right, { how = 'inner', largestOverlap }, holds) {
  const others = right ?? left;
  const isOnce = !right && how === 'inner' && !largestOverlap && !holds;
  const none = MEASURES.map(() => null);
  const rows = left.shapes.flatMap((a, i) => {
    let matches = others.shapes
      .flatMap((b, j) =>
        a && b && (right || (isOnce ? i < j : i !== j)) && TESTS.intersects(a, b)
          ? [[i, j, ...measuresOf(left, i, others, j)]]
          : [],
      )
      .filter(holds ?? (() => true));
    if (largestOverlap) matches = matches.sort((p, q) => q[2] - p[2]).slice(0, 1);
    return matches.length === 0 && (how === 'left' || how === 'full') ? [[i, null, ...none]] : matches;
  });
  const unmatched = [...others.shapes.keys()].filter((j) => !rows.some((row) => row[1] === j));
  return how === 'right' || how === 'full' ? [...rows, ...unmatched.map((j) => [null, j, ...none])] : rows;
}

async function rowsOf(engine, left, right, options) {
  const rows = [];
  const select = ['row_left', 'row_right', ...MEASURES];
  for await (const row of engine.rows(left.pathFor(engine), right?.pathFor(engine), {
    add: MEASURES,
    select,
    ...options,
  }))
    rows.push(select.map((name) => (row[name] === '' ? null : tidy(row[name]))));
  return rows.sort((p, q) => (p[0] ?? 1e9) - (q[0] ?? 1e9) || p[1] - q[1]);
}

describe.each([['in one process', embedded], ['on a cluster', remote], ...(await spillingWays())])(
  '%s',
  (_, engine) => {
    const plans = [{ plan: 'stream' }, { partition: 'x', partitions: 12 }];

    test.each([
      ['all pairs', RIGHT, { how: 'full' }],
      ['a self join', undefined, {}],
      ['the largest overlap', RIGHT, { largestOverlap: true }],
      ['the largest overlap in an outer join', RIGHT, { largestOverlap: true, how: 'full' }],
      ['the largest overlap in a self join', undefined, { largestOverlap: true, how: 'right' }],
      [
        'the largest overlap that meets a condition',
        RIGHT,
        { largestOverlap: true, how: 'full', on: 'share_left < 0.37 and row_right > 4' },
        (row) => row[3] !== null && row[3] < 0.37 && row[1] > 4,
      ],
    ])('%s', async (_, right, options, holds) => {
      const expected = nestedLoop(LEFT, right, options, holds);
      expect(expected.length).toBeGreaterThan(30);
      for (const plan of plans) expect(await rowsOf(engine, LEFT, right, { ...options, ...plan })).toEqual(expected);
    });

    test('the nearest rows have their overlaps', async () => {
      for (const plan of plans) {
        const rows = await rowsOf(engine, LEFT, RIGHT, { nearest: 2, ...plan });
        expect(rows.length).toBe(2 * LEFT.texts.filter(Boolean).length);
        expect(rows).toEqual(rows.map(([i, j]) => [i, j, ...measuresOf(LEFT, i, RIGHT, j)]));
      }
    });
  },
);

test('pairs have an array for each measure, on the ground for longitude and latitude', async () => {
  const west = layerOf('west', ['POLYGON((170 0,190 0,190 30,170 30,170 0))']).pathFor(embedded);
  const east = layerOf('east', ['POLYGON((-180 0,-175 0,-175 90,-180 90,-180 0))']).pathFor(embedded);
  for (const [measure, overlap, share] of [
    [undefined, (2.5 * Math.PI * 6_371_008.8 ** 2) / 180, 0.5],
    ['plane', 150, 1 / 3],
  ]) {
    const options = { add: 'share_right,overlap,distance', leftCrs: 'EPSG:4326', rightCrs: 'EPSG:4326', measure };
    const batches = [];
    for await (const pairs of embedded.pairs(west, east, options)) batches.push(pairs);
    expect(batches.map(({ distance }) => [...distance])).toEqual([[0]]);
    expect(batches[0].overlap[0] / overlap).toBeCloseTo(1, 12);
    expect(batches[0].share_right[0]).toBeCloseTo(share, 12);
  }
});

test('coordinates that are no degrees are not measured on the ground', async () => {
  const metres = layerOf('metres', ['POINT(500000 0)', 'POINT(500000 0)', 'POINT(0 0)']);
  await expect(rowsOf(embedded, metres, metres, { measure: 'ground' })).rejects.toThrow(/--measure plane/);
});

test.each([
  [{ add: 'area' }, /--add takes one of overlap/],
  [{ how: 'semi' }, /--add and --how semi/],
  [{ largestOverlap: true, nearest: 1 }, /--largest-overlap and --nearest/],
  [{ measure: 'plane', distance: '5km' }, /--measure plane and a --distance with a unit/],
])('%o is refused', async (options, message) => {
  await expect(rowsOf(embedded, LEFT, RIGHT, options)).rejects.toThrow(message);
});
