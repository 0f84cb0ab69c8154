// Whole joins of shapes, against a nested loop, in one process and on three workers.
import { connect, createEngine } from 'sweepjoin';
import { afterAll, describe, expect, test } from 'vitest';
import { Ruler } from '../../dist/geometry/distance.js';
import { ground } from '../../dist/geometry/ground.js';
import { plane } from '../../dist/geometry/plane.js';
import { TESTS } from '../../dist/geometry/predicates.js';
import { collect, random, VARIANTS, withPartitions } from '../support/boxes.js';
import { startCluster } from '../support/cluster.js';
import { drawShape, PREDICATES, shapeOf } from '../support/shapes.js';
import { SPILLS_ALL, spillingWays } from '../support/spilling.js';

const NONE = 2 ** 32 - 1;
const HOWS = ['inner', 'left', 'right', 'full', 'semi', 'anti'];

const cluster = await startCluster({ workers: 3 });
const [remote, embedded] = await Promise.all([connect(cluster.address), createEngine({ threads: 2 })]);
afterAll(() => Promise.all([remote.close(), embedded.close()]).finally(cluster.close));

let layers = 0;

/** Three files, so that three workers each hold some of the rows. A row's kind is its number modulo 3. */
function layerOf(shapes) {
  const folder = `shapes-${layers++}`;
  const lines = shapes.map((wkt, row) => `${row},k${row % 3},"${wkt}"\n`);
  const third = Math.ceil(lines.length / 3);
  for (const part of [0, 1, 2])
    cluster.put(`${folder}/${part}.csv`, `row,kind,wkt\n${lines.slice(part * third, (part + 1) * third).join('')}`);
  const built = shapes.map((wkt) => wkt && shapeOf(wkt));
  return { built, pathFor: (engine) => (engine === remote ? `cluster://${folder}` : `${cluster.root}/${folder}`) };
}

function scatter(next, count, [width, height], [x, y] = [0, 0]) {
  const place = () => [x + Math.floor(width * next()), y + Math.floor(height * next())];
  return Array.from({ length: count }, () => (next() < 0.05 ? '' : drawShape(next, { grid: 4, place })));
}

/** The rows of the result, as [left, right, distance], in their order. */
function nestedLoop(left, right, { predicate = 'intersects', distance, nearest, how = 'inner' }) {
  const others = (right ?? left).built;
  const ruler = new Ruler(typeof distance === 'string' ? ground : plane);
  const limit = typeof distance === 'string' ? 1000 * Number.parseFloat(distance) : (distance ?? Infinity);
  const isOnce = !right && how === 'inner' && !nearest && !/^(cont|cov|with)/.test(predicate);
  const rows = [];
  const matchedRight = new Set();
  for (const [i, a] of left.built.entries()) {
    const apart = (b) =>
      nearest || distance !== undefined ? ruler.measure(a, b, limit) : TESTS[predicate](a, b) ? 0 : Infinity;
    const measure = (b, j) => [i, j, a && b && (right || (isOnce ? i < j : i !== j)) ? apart(b) : Infinity];
    if (how === 'semi' || how === 'anti') {
      if (others.some((b, j) => measure(b, j)[2] < Infinity) === (how === 'semi')) rows.push([i, NONE, null]);
      continue;
    }
    const matches = others
      .map(measure)
      .filter((match) => match[2] < Infinity)
      .sort((p, q) => p[2] - q[2])
      .slice(0, nearest)
      .sort((p, q) => p[1] - q[1]);
    for (const [, j] of matches) matchedRight.add(j);
    rows.push(...matches);
    if (matches.length === 0 && (how === 'left' || how === 'full')) rows.push([i, NONE, null]);
  }
  if (how === 'right' || how === 'full')
    for (const j of others.keys()) if (!matchedRight.has(j)) rows.push([NONE, j, null]);
  return rows;
}

/** Checks a join on each plan, and returns the number of its rows. */
async function check(engine, left, right, options, turn, plans = [{ plan: 'ranges' }, { plan: 'stream' }]) {
  const expected = nestedLoop(left, right, options);
  for (const plan of plans) await checkForm(engine, left, right, { ...options, ...plan }, turn, expected);
  return expected.length;
}

/** Asks for the result in one of its four forms, by turns. */
async function checkForm(engine, left, right, options, turn, expected) {
  const inputs = [left.pathFor(engine), right?.pathFor(engine)];
  const hasPairs = options.how !== 'semi' && options.how !== 'anti';
  const label = `${JSON.stringify(options)} ${right ? '' : 'self'} form ${turn % 4}`;
  const text = (row) => (row === NONE ? null : String(row));
  if (turn % 4 === 0) {
    const found = (await collect(engine.pairs(...inputs, options))).flatMap((batch) =>
      [...batch.left].map((i, at) => [i, batch.right[at]]),
    );
    expect(
      found.sort((p, q) => p[0] - q[0] || p[1] - q[1]),
      label,
    ).toEqual(expected.map(([i, j]) => [i, j]));
  } else if (turn % 4 === 1) {
    expect(await engine.count(...inputs, options), label).toBe(expected.length);
  } else if (turn % 4 === 2) {
    const measures = hasPairs && (options.nearest || options.distance !== undefined);
    const select = hasPairs ? ['row_left', 'row_right', ...(measures ? ['apart'] : [])] : ['row'];
    const rows = await collect(
      engine.rows(...inputs, { ...options, select, distanceColumn: measures ? 'apart' : undefined }),
    );
    expect(rows.map(Object.values), label).toEqual(
      expected.map(([i, j, apart]) => [text(i), text(j), apart].slice(0, select.length)),
    );
  } else {
    const [groupBy, summed] = hasPairs ? ['kind_right', 'row_left'] : ['kind', 'row'];
    const groups = await collect(
      engine.rows(...inputs, { ...options, groupBy, agg: [`sum:${summed}`, `max:${summed}`] }),
    );
    const keyOf = ([i, j]) => (hasPairs && j === NONE ? null : `k${(hasPairs ? j : i) % 3}`);
    const summarise = (key) => {
      const own = expected.filter((row) => keyOf(row) === key);
      const values = own.map(([i]) => i).filter((i) => i !== NONE);
      const count = own.filter(([i, j]) => !hasPairs || (i !== NONE && j !== NONE)).length;
      const totals = values.length > 0 ? [values.reduce((a, b) => a + b), Math.max(...values)] : [null, null];
      return own.length > 0 ? [[key, count, ...totals]] : [];
    };
    expect(groups.map(Object.values), label).toEqual(['k0', 'k1', 'k2', null].flatMap(summarise));
  }
}

describe.each([['embedded', embedded, 200], ['on three workers', remote, 24], ...(await spillingWays(200))])(
  '%s',
  (_, engine, rounds) => {
    const hasRoom = [embedded, remote].includes(engine);

    async function checkMany(seed, layerPairs, testOf) {
      const next = random(seed);
      const pick = (list) => list[Math.floor(list.length * next())];
      let rows = 0;
      for (let turn = 0; turn < rounds; turn++) {
        const [left, right] = pick(layerPairs);
        const options = { ...testOf(pick), how: pick(HOWS) };
        const plans = [{ plan: 'ranges', ...withPartitions(pick(VARIANTS), pick([1, 3, 9, 30])) }, { plan: 'stream' }];
        rows += await check(engine, left, next() < 0.25 ? undefined : right, options, turn, plans);
      }
      expect(rows).toBeGreaterThan(10 * rounds);
    }

    const next = random(7);
    const [a, b, far, none] = [
      scatter(next, 60, [20, 12]),
      scatter(next, 60, [20, 12]),
      scatter(next, 30, [90, 5], [60, 40]),
      [],
    ].map(layerOf);
    const planar = [
      [a, b],
      [a, b],
      [b, a],
      [a, far],
      [far, a],
      [a, none],
      [none, a],
    ];

    test('every predicate and kind of join', () => checkMany(8, planar, (pick) => ({ predicate: pick(PREDICATES) })));

    test('distances and nearest rows in the plane', () =>
      checkMany(9, planar, (pick) =>
        pick([{ distance: pick([0, 1, 2.5, 60]) }, { nearest: pick([1, 2, 7, 100]), distance: pick([undefined, 3]) }]),
      ));

    test('distances and nearest rows across the antimeridian and the pole', () => {
      const around = () =>
        layerOf(
          [
            [168, -5],
            [-180, -5],
            [168, 80],
            [-180, 80],
            [0, 80],
          ].flatMap((corner) => scatter(next, 9, [10, 8], corner)),
        );
      const pairs = [[around(), around()]];
      return checkMany(10, pairs, (pick) =>
        pick([
          { distance: pick(['0km', '150km', '900km', '15000km', '25000km']) },
          { nearest: pick([1, 12]), distance: '30000km' },
        ]),
      );
    });

    test.runIf(hasRoom || SPILLS_ALL)('a semi or an anti join of crowded rows stops at the first match', async () => {
      const crowd = () => layerOf([...scatter(next, 700, [3, 3]), ...scatter(next, 60, [60, 9], [-30, 0])]);
      const [left, right] = [crowd(), crowd()];
      const tests = [{ predicate: 'within' }, { distance: 1 }, { distance: '200km' }, {}];
      for (const [turn, options] of tests.entries()) {
        const told = [];
        const how = turn % 2 ? 'anti' : 'semi';
        expect(await check(engine, left, right, { ...options, how }, turn)).toBeGreaterThan(10);
        await check(engine, left, undefined, { ...options, how, onStats: (stats) => told.push(stats) }, turn + 1);
        for (const { workers } of options.predicate ? [] : told)
          expect(workers.reduce((sum, worker) => sum + worker.candidates, 0)).toBeLessThan(20 * 760);
      }
    });

    test.runIf(hasRoom)('every kind of join, with the right side streamed through a small left one', async () => {
      const [few, many] = [scatter(next, 9, [20, 12]), scatter(next, 500, [30, 12])].map(layerOf);
      const streamed = new Set();
      const plans = [{ plan: 'stream', onStats: ({ plan }) => streamed.add(plan.streamed) }];
      for (let turn = 0; turn < 24; turn++) {
        const options = [{}, { predicate: 'contains' }, { distance: 1 }][turn % 3];
        await check(engine, few, many, { ...options, how: HOWS[turn >> 2] }, turn, plans);
      }
      expect([...streamed]).toEqual(['right']);
    });

    test('a large shape that lies in every range is joined whole', async () => {
      const circle = (radius) =>
        Array.from({ length: 6000 }, (_, i) => `${10 + radius * Math.cos(i / 955)} ${6 + radius * Math.sin(i / 955)}`);
      const plans = [{ partitions: 30 }, { plan: 'stream' }];
      const large = layerOf([
        `POLYGON((${circle(9)}),(${circle(3)}))`,
        'POINT(1 1)',
        `LINESTRING(${circle(5)})`,
        `POLYGON((${circle(7)}))`,
      ]);
      for (const [turn, options] of [
        { predicate: 'contains' },
        { how: 'full' },
        { nearest: 2 },
        { distance: 1 },
      ].entries()) {
        expect(await check(engine, large, a, options, turn, plans)).toBeGreaterThan(5);
        await check(engine, a, large, options, turn, plans);
      }
    });
  },
);

test('twenty thousand rows on one spot each find the lowest others', async () => {
  const pile = new Float64Array(4 * 20_000).fill(1);
  let stats;
  const found = await collect(embedded.pairs(pile, undefined, { nearest: 1, onStats: (told) => (stats = told) }));
  expect(new Set(found.flatMap(({ right }) => [...right]))).toEqual(new Set([0, 1]));
  expect(stats.workers[0].candidates).toBeLessThan(20 * 20_000);
});

test('a long line measures few of the points in its box to find the nearest', async () => {
  const next = random(3);
  const points = Array.from({ length: 20_000 }, () => [100 * next(), 100 * next()]);
  const line = {
    type: 'LineString',
    coordinates: [
      [0, 0],
      [100, 100],
    ],
  };
  let stats;
  const options = { nearest: 1, distance: 1000, onStats: (told) => (stats = told) };
  const boxes = Float64Array.from(points.flatMap((point) => [...point, ...point]));
  const [{ right }] = await collect(embedded.pairs(line, boxes, options));
  const gaps = points.map(([x, y]) => Math.abs(x - y));
  expect([...right]).toEqual([gaps.indexOf(Math.min(...gaps))]);
  expect(stats.workers[0].candidates).toBeLessThan(2000);
});

test('crowded rectangles give the same anti join by search as by sweep', async () => {
  const next = random(4);
  const corner = (row) => [0, 0].map(() => Math.floor((row % 10 ? 4 : 300) * next()));
  const layer = () =>
    Float64Array.from(Array.from({ length: 3000 }, (_, row) => corner(row)).flatMap(([x, y]) => [x, y, x + 2, y + 1]));
  const [left, right] = [layer(), layer()];
  for (const distance of [undefined, 5]) {
    const lone = async (options) =>
      (await collect(embedded.pairs(left, right, { how: 'anti', distance, ...options })))
        .flatMap((batch) => [...batch.left])
        .sort();
    let stats;
    const searched = await lone({ onStats: (told) => (stats = told) });
    expect(stats.workers[0].candidates).toBeLessThan(2 * 3000);
    expect(searched.length).toBeGreaterThan(50);
    expect(searched).toEqual(await lone({ partition: 'x' }));
  }
});
