// Whole joins with filters and conditions, against a nested loop, in one process and on three workers.
import { parquetWriteBuffer } from 'hyparquet-writer';
import { connect, createEngine } from 'sweepjoin';
import { afterAll, expect, test } from 'vitest';
import { collect, random } from '../support/boxes.js';
import { startCluster } from '../support/cluster.js';
import { folderWith } from '../support/files.js';
import { spillingWays } from '../support/spilling.js';

const NONE = 2 ** 32 - 1;
const HOWS = ['inner', 'left', 'right', 'full', 'semi', 'anti'];

const cluster = await startCluster({ workers: 3 });
const [remote, embedded] = await Promise.all([connect(cluster.address), createEngine({ threads: 2 })]);
afterAll(() => Promise.all([remote.close(), embedded.close()]).finally(cluster.close));

const next = random(61);
const below = (count) => Math.floor(count * next());
const pathOf = (engine, name) => (engine === remote ? `cluster://${name}` : `${cluster.root}/${name}`);
const ring = ([x, y, X, Y]) => `((${x} ${y},${X} ${y},${X} ${Y},${x} ${Y},${x} ${y}))`;

/** Three files in `part=` folders. A row is a square, or in WKT maybe two that lie far apart, or nothing. */
function layerOf(name, form, count, width = 12) {
  const rows = Array.from({ length: count }, (_, id) => {
    const [x, y, side] = [below(width), below(width), 1 + below(4)];
    const boxes = [[x, y, x + side, y + side]];
    if (form === 'wkt' && next() < 0.3) boxes.push([x + 900, y, x + 900 + side, y + side]);
    const [kind, size] = [`k${below(3)}`, below(10)].map((value) => (next() < 0.15 ? null : value));
    return { id, kind, size, part: Math.floor((3 * id) / count), boxes: next() < 0.1 ? [] : boxes };
  });
  for (const part of [0, 1, 2]) {
    const own = rows.filter((row) => row.part === part);
    const table = { id: own.map(({ id }) => id), kind: own.map(({ kind }) => kind), size: own.map(({ size }) => size) };
    if (form === 'wkt')
      table.wkt = own.map(({ boxes }) => (boxes.length > 0 ? `"MULTIPOLYGON(${boxes.map(ring)})"` : null));
    else
      for (const [i, bound] of ['xmin', 'ymin', 'xmax', 'ymax'].entries())
        table[bound] = own.map(({ boxes }) => boxes[0]?.[i] ?? null);
    const columnData = Object.entries(table).map(([name, data]) => ({
      name,
      data,
      type: name === 'kind' ? 'STRING' : 'INT32',
    }));
    const lines = [Object.keys(table), ...own.map((_, i) => Object.values(table).map((values) => values[i]))];
    if (form === 'parquet')
      cluster.put(`${name}/part=${part}/0.parquet`, Buffer.from(parquetWriteBuffer({ columnData, rowGroupSize: 4 })));
    else cluster.put(`${name}/part=${part}/0.csv`, `${lines.join('\n')}\n`);
  }
  return { name, rows };
}

const gaps = (p, q) => [0, 1].map((axis) => Math.max(p[axis], q[axis]) - Math.min(p[axis + 2], q[axis + 2]));
const ofBoxes = (a, b, measure) => a.boxes.flatMap((p) => b.boxes.map((q) => measure(...gaps(p, q))));
const apart = (a, b) => Math.min(...ofBoxes(a, b, (x, y) => Math.hypot(Math.max(0, x), Math.max(0, y))));
const shared = (a, b) => ofBoxes(a, b, (x, y) => Math.min(0, x) * Math.min(0, y)).reduce((sum, area) => sum + area, 0);
const sized = (a, b) => a.size !== null && b.size !== null;

const FILTERS = [
  [undefined, () => true],
  ['id BETWEEN 9 AND 14 OR id > 36', ({ id }) => (id >= 9 && id <= 14) || id > 36],
  ["part <> 1 AND NOT kind = 'k0'", ({ part, kind }) => part !== 1 && kind !== null && kind !== 'k0'],
  ['size > 2', ({ size }) => size > 2],
  ['part = 2', ({ part }) => part === 2],
  [undefined, () => true],
  ['id < 0', () => false],
];
const CONDITIONS = [
  [undefined, () => true],
  ['kind', (a, b) => a.kind !== null && a.kind === b.kind],
  ['size_left < size_right', (a, b) => sized(a, b) && a.size < b.size],
  ['part, overlap > size_left', (a, b) => a.part === b.part && a.size !== null && shared(a, b) > a.size],
  ['distance > 0 OR id_left < id_right', (a, b) => apart(a, b) > 0 || a.id < b.id],
];

function nestedLoop(left, right, { how, distance = 0, on, largestOverlap }, holds) {
  const isOnce = !right && !largestOverlap && how === 'inner' && (on === undefined || on === 'kind');
  const others = right ?? left;
  const matched = new Set();
  const rows = left.flatMap((a) => {
    const found = others.filter(
      (b) => (right || (isOnce ? a.id < b.id : a !== b)) && holds(a, b) && apart(a, b) <= distance,
    );
    if (largestOverlap) found.sort((p, q) => shared(a, q) - shared(a, p)).splice(1);
    for (const b of found) matched.add(b);
    if (found.length > 0 ? how === 'semi' : ['left', 'full', 'anti'].includes(how)) return [[a.id, NONE]];
    return how === 'anti' ? [] : found.map((b) => [a.id, b.id]);
  });
  const lone = how === 'right' || how === 'full' ? others.filter((b) => !matched.has(b)) : [];
  return [...rows, ...lone.map((b) => [NONE, b.id])];
}

/** Asks for the result in one of three forms. */
async function check(engine, left, right, given, [leftFilter, rightFilter, condition], form) {
  const options = { ...given, leftWhere: leftFilter[0], rightWhere: right && rightFilter[0], on: condition[0] };
  const expected = nestedLoop(
    left.rows.filter(leftFilter[1]),
    right?.rows.filter(rightFilter[1]),
    options,
    condition[1],
  );
  const inputs = [left, right].map((layer) => layer && pathOf(engine, layer.name));
  const label = `${left.name} ${right?.name} ${JSON.stringify(options)} form ${form}`;
  if (form === 0) {
    expect(await engine.count(...inputs, options), label).toBe(expected.length);
  } else if (form === 1) {
    const batches = await collect(engine.pairs(...inputs, options));
    const found = batches.flatMap((batch) => [...batch.left].map((i, at) => [i, batch.right[at]]));
    expect(
      found.sort((p, q) => p[0] - q[0] || p[1] - q[1]),
      label,
    ).toEqual(expected);
  } else {
    const select = given.how === 'semi' || given.how === 'anti' ? ['id'] : ['id_left', 'id_right'];
    const rows = await collect(engine.rows(...inputs, { ...options, select }));
    expect(
      rows.map((row) => Object.values(row).map((id) => Number(id ?? NONE))),
      label,
    ).toEqual(expected.map((row) => row.slice(0, select.length)));
  }
  return expected.length;
}

const layers = [layerOf('typed', 'parquet', 48), layerOf('shapes', 'wkt', 42), layerOf('boxes', 'csv', 60)];
const pick = (items) => items[below(items.length)];

test.each([['in one process', embedded, 60], ['on a cluster', remote, 18], ...(await spillingWays(60))])(
  'filters and conditions agree with a nested loop %s',
  async (_, engine, rounds) => {
    let total = 0;
    for (let round = 0; round < rounds; round++) {
      const options = {
        how: HOWS[round % 6],
        plan: pick(['stream', 'ranges']),
        distance: pick([undefined, undefined, 1.5]),
      };
      if (round % 6 < 4 && !options.distance && next() < 0.4) options.largestOverlap = true;
      const conditions = [pick(FILTERS), pick(FILTERS), CONDITIONS[round % 5]];
      total += await check(engine, pick(layers), pick([...layers, undefined]), options, conditions, below(3));
    }
    expect(total).toBeGreaterThan(10 * rounds);
  },
  300_000,
);

test('a crowded semi or anti join searches on until a row meets the condition', async () => {
  const [one, other] = [layerOf('crowd', 'csv', 330, 2), layerOf('throng', 'csv', 300, 2)];
  const rare = ['id_left = 2 * id_right', (a, b) => a.id === 2 * b.id];
  for (const plan of ['stream', 'ranges']) {
    for (const [how, right, condition] of [
      ['semi', other, rare],
      ['anti', undefined, rare],
      ['semi', other, [`distance + ${rare[0]}`, rare[1]]],
    ])
      expect(await check(embedded, one, right, { how, plan }, [FILTERS[0], FILTERS[0], condition], 1)).toBeGreaterThan(
        0,
      );
  }
}, 120_000);

test('a bad row is an error only if it passes the filter', async () => {
  cluster.put('bad.csv', 'kind,radius,x,y\na,1,0,0\nb,1,far,0\nc,-1,0,0\na,1,1,0\n');
  const count = (leftWhere) =>
    embedded.count(pathOf(embedded, 'bad.csv'), undefined, { leftWhere, distanceFrom: 'radius' });
  expect(await count("kind = 'a'")).toBe(2);
  await expect(count("kind <> 'c'")).rejects.toThrow(/line 3: "far"/);
  await expect(count("kind <> 'b'")).rejects.toThrow(/line 4: "-1"/);
});

test('a file that its folder rules out is not scanned for a count', async () => {
  cluster.put('years/year=2023/0.csv', 'x,y\n0,0\n"never closed,0\n');
  cluster.put('years/year=2024/0.csv', 'x,y\n0,0\n0,0\n');
  expect(await embedded.count(pathOf(embedded, 'years'), undefined, { leftWhere: 'year >= 2024' })).toBe(1);
});

test('GeoJSON is filtered by its properties, and by members of those', async () => {
  const features = [
    { tags: { floors: 3 }, code: 7 },
    { tags: { floors: 1 }, code: '7' },
    { tags: null, code: 'x' },
  ].map((properties) => ({
    type: 'Feature',
    properties,
    geometry: { type: 'Point', coordinates: [0, 0] },
  }));
  cluster.put('tagged.geojson', JSON.stringify({ type: 'FeatureCollection', features }));
  const count = (leftWhere) =>
    embedded.count(pathOf(embedded, 'tagged.geojson'), Float64Array.of(0, 0, 1, 1), {
      leftWhere,
      rightWhere: 'xmax = 1',
    });
  expect([await count('tags.floors > 2'), await count("code = '7'"), await count('tags.floors IS NULL')]).toEqual([
    1, 2, 1,
  ]);
});

test('names that fit neither side, or both, are refused', async () => {
  const [left, right] = layers.map(({ name }) => pathOf(embedded, name));
  await expect(embedded.count(left, right, { on: 'size > 1' })).rejects.toThrow(/choose "size_left" or "size_right"/);
  await expect(embedded.count(left, right, { on: 'left.size > 1' })).rejects.toThrow(/Did you mean "size_left"/);
  await expect(async () => embedded.count(left, undefined, { rightWhere: 'size > 1' })).rejects.toThrow(
    /needs a right input/,
  );
});

test('a column may be named in another case', async () => {
  const path = folderWith({ 'a.csv': 'x,y,Kind,Reach\n0,0,a,2\n0,0,b,2\n0,0,a,0.5\n', 'b.csv': 'x,y,KIND\n1,0,a\n' });
  const count = (options) => embedded.count(path('a.csv'), path('b.csv'), options);
  expect(await count({ distanceFrom: 'reach' })).toBe(2);
  expect(await count({ distanceFrom: 'reach', on: 'kind' })).toBe(1);
  expect(await count({ distance: 1, leftWhere: 'REACH < 1' })).toBe(1);
});
