// Joins that leave rows unread, against the same joins with `readAll`.
import { connect, createEngine } from 'sweepjoin';
import { afterAll, expect, test } from 'vitest';
import { transformOf } from '../../dist/geometry/crs/transform.js';
import { collect, random } from '../support/boxes.js';
import { startCluster } from '../support/cluster.js';
import { sweepjoin } from '../support/command.js';
import { FORMS, parquetOf } from '../support/stated-boxes.js';

const cluster = await startCluster({ workers: 2 });
const [remote, embedded] = await Promise.all([connect(cluster.address), createEngine({ threads: 2 })]);
afterAll(() => Promise.all([remote.close(), embedded.close()]).finally(cluster.close));

let folders = 0;

/** Returns the name of a folder with these files. */
function folderOf(...files) {
  const name = `layer-${folders++}`;
  for (const [i, bytes] of files.entries()) cluster.put(`${name}/${100 + i}.parquet`, bytes);
  return name;
}

async function run(engine, left, right, options) {
  const [a, b] = [left, right].map((name) => (engine === remote ? `cluster://${name}` : `${cluster.root}/${name}`));
  const told = { warnings: [] };
  const listeners = { onStats: (stats) => (told.stats = stats), onWarning: (text) => told.warnings.push(text) };
  const rows = await collect(engine.rows(a, b, { ...options, ...listeners }));
  const batches = options.groupBy ? [] : await collect(engine.pairs(a, b, options));
  const pairs = batches.flatMap(({ left, right }) => Array.from(left, (row, i) => `${row} ${right[i]}`)).sort();
  return { rows, pairs, ...told };
}

/** Returns what was told of the join that skips. */
async function expectSame(left, right, options = {}, engine = embedded) {
  const [skipping, reading] = await Promise.all(
    [false, true].map((readAll) => run(engine, left, right, { ...options, readAll })),
  );
  const what = JSON.stringify([left, right, options]);
  expect(skipping.pairs, what).toEqual(reading.pairs);
  expect(skipping.rows, what).toEqual(reading.rows);
  for (const side of ['left', 'right']) {
    if (!options[`${side}Where`]) expect(skipping.stats.rows[side], what).toBe(reading.stats.rows[side]);
    expect(reading.stats.unread[side]).toEqual({ rows: 0, files: 0, share: 0 });
  }
  return skipping;
}

const point = (x, y) => ({ type: 'Point', coordinates: [x, y] });
const line = (...coordinates) => ({ type: 'LineString', coordinates });
const closed = (ring) => [...ring, ring[0]];
const rowsOf = (...shapes) => shapes.map((shape) => ({ shape }));
const layerOf = (form, shapes, options) => folderOf(parquetOf(rowsOf(...shapes), form, { groupRows: 1, ...options }));
const range = (count, make) => Array.from({ length: count }, (_, i) => make(i));

const LON_LAT = 'EPSG:4326';

/** Rows lie on a lattice of `step`, so that many touch or are just within a distance, around some of `towns`. */
const WORLDS = [
  {
    towns: range(9, (i) => [1000.1 + 1.2 * (i % 3), -0.7 + 1.2 * Math.floor(i / 3)]),
    step: 0.1,
    crs: ['EPSG:3857', 'EPSG:3857'],
    distances: [0.1, 0.8],
  },
  {
    towns: [170, 176, 179, -180, -176, 183, 189, 356, -3, 2].map((x, i) => [x, 60 + 2 * (i % 2)]),
    step: 0.5,
    crs: [LON_LAT, LON_LAT],
    distances: [0.5, 3, '30km', '250km'],
  },
  {
    towns: range(8, (i) => [-180 + 50 * i, i % 2 ? 88 : 84]),
    step: 0.5,
    crs: [LON_LAT, LON_LAT],
    distances: ['0m', '120km', '400km'],
  },
  ...[
    ['EPSG:27700', range(9, (i) => [-4 + 1.5 * (i % 3), 51 + 1.5 * Math.floor(i / 3)])],
    ['EPSG:3832', range(8, (i) => [173 + 2 * i - (i > 3 ? 360 : 0), -20])],
    ['EPSG:3413', range(8, (i) => [-180 + 45 * i, i % 2 ? 89 : 86])],
  ].flatMap(([map, towns]) => [
    { towns, step: 0.25, crs: [map, LON_LAT], distances: [20_000, '40km'] },
    { towns, step: 0.25, crs: [LON_LAT, map], distances: [0.3, '40km'] },
  ]),
];

function drawJoin(seed) {
  const next = random(seed);
  const whole = (count) => Math.floor(count * next());
  const pick = (list) => list[whole(list.length)];
  const { towns, step, crs, distances } = WORLDS[seed % 2 ? (seed >> 1) % 3 : (seed >> 1) % WORLDS.length];
  const drawLayer = (own, groups) => {
    const move = crs.includes(LON_LAT) && own !== LON_LAT ? transformOf(LON_LAT, own) : (x, y) => ({ x, y });
    const near = ([x, y]) => Object.values(move(x + step * whole(5), y + step * whole(5)));
    const shapes = [
      (town) => point(...near(town)),
      (town) => line(near(town), near(town)),
      (town) => ({ type: 'Polygon', coordinates: [closed(range(3, () => near(town)))] }),
      (town) => ({ type: 'MultiPoint', coordinates: [near(town), near(next() < 0.1 ? pick(towns) : town)] }),
    ];
    const parts = range(groups, () => pick(towns)).map((town) => {
      const isEmpty = next() < 0.05;
      return range(5, () => ({
        shape: isEmpty || next() < 0.1 ? null : pick(shapes)(town),
        kind: towns.indexOf(town) % 3 || whole(2),
        reach: pick([null, 0, 1, 4, 15]) * step || null,
      }));
    });
    const form = pick(Object.keys(FORMS));
    const files = form === 'file' ? parts : [parts.slice(0, 3).flat(), parts.slice(3).flat()];
    return folderOf(...files.filter((rows) => rows.length > 0).map((rows) => parquetOf(rows, form)));
  };
  const [left, right] = pick([
    [10, 2],
    [2, 10],
    [6, 6],
  ]).map((groups, side) => drawLayer(crs[side], groups));
  const distance = pick(distances);
  const unit = typeof distance === 'string' ? ':km' : '';
  const question = pick([
    {},
    { predicate: pick(['bbox', 'touches', 'within', 'contains']) },
    { distance },
    { distance },
    { distance, nearest: 2 },
    { nearest: 1 },
    { distanceFrom: `reach_${pick(['left', 'right'])}${unit}` },
    { largestOverlap: true },
  ]);
  const how = pick(['inner', 'inner', 'inner', 'left', 'right', 'full', 'semi', 'anti']);
  const options = {
    ...question,
    leftCrs: crs[0],
    rightCrs: crs[1],
    how,
    plan: pick([undefined, 'stream', 'ranges']),
    ...pick([{}, {}, { leftWhere: 'kind = 2' }, { rightWhere: 'kind < 2' }, { on: 'kind' }]),
    ...(next() < 0.2 && { groupBy: how === 'semi' || how === 'anti' ? 'kind' : 'kind_right' }),
    onBadRow: 'skip',
  };
  return [left, right, options];
}

test.each([
  ['embedded', embedded, 0, process.env.SWEEPJOIN_TEST_ALL ? 600 : 54],
  ['on a cluster', remote, 5000, process.env.SWEEPJOIN_TEST_ALL ? 60 : 8],
])(
  'random joins give the same with and without skipping, %s',
  async (_, engine, first, count) => {
    const seen = { left: 0, right: 0, skippedAndMatched: 0 };
    for (let seed = first; seed < first + count; seed++) {
      const { stats } = await expectSame(...drawJoin(seed), engine);
      for (const side of ['left', 'right']) if (stats.unread[side].rows > 0) seen[side]++;
      if (stats.pairs > 0 && stats.unread.left.rows + stats.unread.right.rows > 0) seen.skippedAndMatched++;
    }
    expect(Math.min(...Object.values(seen))).toBeGreaterThan(count / 10);
  },
  3_600_000,
);

const [LISBON, NAIROBI, AUCKLAND] = [point(-9.1, 38.7), point(36.8, -1.3), point(174.8, -36.8)];
const shops = 'shops.csv';
cluster.put(shops, 'country,lon,lat\nPT,-9.1,38.7\nKE,36.8,-1.3\nNZ,174.8,-36.8\n');
const planet = (form) =>
  folderOf(...[[NAIROBI, NAIROBI], [LISBON], [NAIROBI], [AUCKLAND]].map((own) => parquetOf(rowsOf(...own), form)));

test.each(Object.keys(FORMS))('by its %s, what lies between Portugal and New Zealand is skipped', async (form) => {
  const name = planet(form);
  const unread = { rows: 3, files: 2, share: 0.6 };
  for (const plan of ['stream', 'ranges']) {
    const asLeft = await expectSame(name, shops, { plan, rightWhere: "country <> 'KE'" });
    expect([asLeft.pairs, asLeft.stats.unread.left, asLeft.warnings]).toEqual([['2 0', '4 2'], unread, []]);
    const asRight = await expectSame(shops, name, { plan, how: 'left', leftWhere: "country <> 'KE'" });
    expect([asRight.pairs, asRight.stats.unread.right]).toEqual([['0 2', '2 4'], unread]);
  }
});

test('an input in another CRS is skipped too, on a cluster', async () => {
  const { x, y } = transformOf(LON_LAT, 'EPSG:3763')(...LISBON.coordinates);
  const options = { leftCrs: 'EPSG:3763', distance: 1 };
  const { pairs, stats } = await expectSame(layerOf('points', [point(x, y)]), planet('covering'), options, remote);
  expect([pairs, stats.unread.right.rows]).toEqual([['0 2'], 4]);
});

test('a covering that was rounded inwards still holds its rows', async () => {
  const places = range(20, (i) => point(0.1 * i + 0.01, 5e6 + 7.7 * i));
  const { pairs } = await expectSame(layerOf('covering', places), layerOf('covering', places), {
    leftCrs: 'EPSG:3857',
    rightCrs: 'EPSG:3857',
  });
  expect(pairs).toHaveLength(20);
});

const wrapping = (chunk) =>
  chunk.geospatial_statistics && Object.assign(chunk.geospatial_statistics.bbox, { xmin: 170, xmax: -170 });

test.each([
  [175, 1, 0],
  [-175, 1, 0],
  [185, 1, 0],
  [0, 0, 2],
])('a box across the antimeridian is read for a row at %d', async (x, matches, unread) => {
  const fiji = [point(175, 0), point(-175, 0)];
  for (const name of [
    layerOf('statistics', fiji, { groupRows: 2, alter: wrapping }),
    layerOf('statistics', fiji, { groupRows: 2, alter: wrapping, edges: true }),
    layerOf('file', fiji, { bbox: [170, 0, -170, 0] }),
    layerOf('file', fiji, { bbox: [170, 0, 5, -170, 0, 9] }),
  ]) {
    const { stats } = await expectSame(name, layerOf('points', [point(x, 0)]));
    expect([stats.pairs, stats.unread.left.rows]).toEqual([matches, unread]);
  }
});

test('an edge on the sphere that the join takes the long way round is read', async () => {
  const name = layerOf('statistics', [line([170, 0], [-170, 0])], { alter: wrapping, edges: true });
  expect((await expectSame(name, layerOf('points', [point(0, 0)]))).pairs).toEqual(['0 0']);
});

test('a rectangle across the antimeridian is read, whatever the bounds of its columns', async () => {
  for (const boxes of [
    [[170, 0, -170, 1]],
    [
      [-175, 0, -174, 1],
      [170, 0, -170, 1],
      [174, 0, 175, 1],
    ],
  ]) {
    const name = layerOf(
      'rectangles',
      boxes.map((bbox) => ({ bbox })),
      { groupRows: 3 },
    );
    const { pairs } = await expectSame(name, layerOf('points', [point(179, 0.5)]), { leftCrs: LON_LAT });
    expect(pairs).toHaveLength(1);
  }
});

const stating = (bounds) => (chunk, name) => ['x', 'xmin'].includes(name) && Object.assign(chunk.statistics, bounds);
const boxed = (bounds) => (chunk) =>
  chunk.geospatial_statistics && Object.assign(chunk.geospatial_statistics.bbox, bounds);

test.each([
  ['no statistics', 'points', { alter: (chunk) => (chunk.statistics = undefined) }],
  ['a NaN', 'points', { alter: stating({ min_value: NaN }) }],
  ['bounds out of order', 'points', { alter: stating({ min_value: 50, max_value: 40 }) }],
  ['a covering out of order', 'covering', { alter: stating({ min_value: 50, max_value: 50 }) }],
  ['shapes with no covering', 'covering', { alter: stating({ null_count: 1n }) }],
  ['a box with a NaN', 'statistics', { alter: boxed({ xmax: NaN }) }],
  ['a box out of order', 'statistics', { alter: boxed({ ymin: 9, ymax: 8 }) }],
  ['a box that cannot be in degrees out of order', 'statistics', { alter: boxed({ xmin: 900, xmax: 800 }) }],
  ['a box of text', 'file', { bbox: ['a', 'b', 'c', 'd'] }],
  ['a box of three numbers', 'file', { bbox: [1, 2, 3] }],
])('a row group with %s is read', async (_, form, options) => {
  const { stats } = await expectSame(layerOf(form, [NAIROBI], options), shops, { rightWhere: "country = 'PT'" });
  expect(stats.unread.left.rows).toBe(0);
});

test('inputs that lie apart get the same warning, though nothing is read', async () => {
  const [left, right] = [layerOf('covering', [point(1, 50)]), layerOf('statistics', [point(50, 1)])];
  const { warnings, stats } = await expectSame(left, right);
  expect(stats.unread.left.share).toBe(1);
  expect(warnings).toEqual((await run(embedded, left, right, { readAll: true })).warnings);
  expect(warnings.join()).toMatch(/swapped/);
});

test('metres that are taken for degrees are still refused', async () => {
  const joining = run(embedded, layerOf('points', [point(5e5, 5e6)]), shops, { distance: '1km' });
  await expect(joining).rejects.toThrow(/is no longitude and latitude/);
});

test('a bad row after skipped ones is named by its place in the file', async () => {
  const name = layerOf(
    'rectangles',
    [
      [50, 50, 51, 51],
      [50, 50, 51, 51],
      [-10, 38, -9, 39],
      [-9.2, 38.6, -9.3, 38.8],
    ].map((bbox) => ({ bbox })),
    { groupRows: 2 },
  );
  await expect(run(embedded, name, shops, { leftCrs: 'EPSG:3857', rightCrs: 'EPSG:3857' })).rejects.toThrow(
    /row 3: the bounds are reversed/,
  );
});

test('a guide that is too large to keep is read twice, and the plan goes by what is left', async () => {
  const engine = await createEngine({ threads: 1, memory: '16MB' });
  const many = `${cluster.root}/${cluster.put('many.csv', `x,y\n${range(150_000, (i) => `${i % 10},0\n`).join('')}`).slice('cluster://'.length)}`;
  const sorted = folderOf(
    parquetOf(
      range(200_000, (i) => ({ shape: point(i, 0) })),
      'points',
      { groupRows: 2000 },
    ),
  );
  let stats;
  const count = await engine
    .count(many, `${cluster.root}/${sorted}`, { onStats: (told) => (stats = told) })
    .finally(() => engine.close());
  expect([count, stats.plan.streamed, stats.unread.right.rows]).toEqual([150_000, 'left', 198_000]);
  expect(stats.rows).toEqual({ left: 150_000, right: 200_000 });
}, 60_000);

test('the summary and explain say how much was skipped, and our own Parquet can be skipped', async () => {
  const cwd = cluster.root;
  const own = 'own.parquet';
  const everywhere = layerOf('rectangles', [{ bbox: [-180, -90, 180, 90] }]);
  await embedded.write(`${cwd}/${planet('covering')}`, `${cwd}/${everywhere}`, `${cwd}/${own}`, { how: 'semi' });
  const args = [own, shops, '--right-where', "country <> 'KE'"];
  const [joined, explained] = await Promise.all([
    sweepjoin(['join', ...args, '--count'], { cwd }),
    sweepjoin(['explain', ...args], { cwd }),
  ]);
  expect(joined.stderr).toMatch(/^2 results from 5 x 2 rows in .* s\. Skipped unread: 60% of the left \(3 rows\)\n$/);
  expect(explained.stdout).toContain('Skipped unread, and not counted above: 60% of own.parquet (3 rows)');
}, 60_000);
