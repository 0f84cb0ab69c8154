// Joins with each row's own distance, with ties, and with conditions on the nearest rows, against a nested loop.
import { connect, createEngine } from 'sweepjoin';
import { afterAll, describe, expect, test } from 'vitest';
import { Ruler } from '../../dist/geometry/distance.js';
import { ground } from '../../dist/geometry/ground.js';
import { plane } from '../../dist/geometry/plane.js';
import { TESTS } from '../../dist/geometry/predicates.js';
import { wrappedDistance } from '../../dist/geometry/wrapped-tests.js';
import { collect, random } from '../support/boxes.js';
import { startCluster } from '../support/cluster.js';
import { drawShape, shapeOf } from '../support/shapes.js';
import { spillingWays } from '../support/spilling.js';

const HOWS = ['inner', 'left', 'right', 'full', 'semi', 'anti'];

const cluster = await startCluster({ workers: 3 });
const [remote, embedded] = await Promise.all([connect(cluster.address), createEngine({ threads: 2 })]);
afterAll(() => Promise.all([remote.close(), embedded.close()]).finally(cluster.close));

let layers = 0;

/** Three files, so that three workers each hold some of the rows. */
function layerOf(rows) {
  const folder = `own-${layers++}`;
  const lines = rows.map(({ wkt, reach, kind }, row) => `${row},${reach ?? ''},${kind ?? ''},"${wkt}"\n`);
  const third = Math.ceil(lines.length / 3);
  for (const part of [0, 1, 2])
    cluster.put(
      `${folder}/${part}.csv`,
      `row,reach,kind,wkt\n${lines.slice(part * third, (part + 1) * third).join('')}`,
    );
  return {
    rows: rows.map((own, row) => ({ ...own, row, shape: own.wkt && shapeOf(own.wkt) })),
    pathFor: (engine) => (engine === remote ? `cluster://${folder}` : `${cluster.root}/${folder}`),
  };
}

const next = random(16);
const pickWith = (next) => (list) => list[Math.floor(list.length * next())];

function scatter(count, [x, y, width, height], reaches, hasShapes) {
  const pick = pickWith(next);
  const place = () => [x + Math.floor(width * next()), y + Math.floor(height * next())];
  const draw = () => (hasShapes ? drawShape(next, { grid: 4, place }) : `POINT (${place().join(' ')})`);
  const row = () => ({
    wkt: next() < 0.05 ? '' : draw(),
    reach: pick(reaches),
    kind: pick(['a', 'a', 'b', 'c', null]),
  });
  return layerOf(Array.from({ length: count }, row));
}

const pairOf = (...settings) => [scatter(...settings), scatter(...settings)];
const REACHES = [null, 0, 1, 1, 2, 2.5, 5, 1e6];
const SCENES = [
  { layers: pairOf(50, [0, 0, 30, 12], REACHES, true) },
  { layers: pairOf(90, [0, 0, 12, 6], REACHES, false) },
  { layers: pairOf(90, [0, 0, 2, 2], REACHES, false) },
  { layers: pairOf(40, [170, 60, 20, 20], [null, 0, 1.5, 4.5, 400], true), crs: 'EPSG:4326' },
  { layers: pairOf(30, [170, 60, 20, 20], [null, 0, 50, 300, 30_000], true), crs: 'EPSG:4326', unit: ':km' },
  { layers: pairOf(70, [-180, 70, 360, 21], [null, 0, 150, 900, 30_000], false), crs: 'EPSG:4326', unit: ':km' },
];

const isSameKind = (a, b) => a.kind !== null && a.kind === b.kind;
const CONDITIONS = {
  kind: isSameKind,
  row: (a, b) => a.row === b.row,
  'kind,reach': (a, b) => isSameKind(a, b) && a.reach !== null && a.reach === b.reach,
  'kind_left <> kind_right': (a, b) => a.kind !== null && b.kind !== null && a.kind !== b.kind,
  'row_right > row_left + 20': (a, b) => b.row > a.row + 20,
  'kind_left = kind_right and distance > 1': (a, b, apart) => isSameKind(a, b) && apart > 1,
};

/** The rows of the result, as [left, right, distance], in their order. */
function nestedLoop(left, right, { crs, unit }, { distanceFrom, nearest, ties, exclusive, on, how }) {
  const others = (right ?? left).rows;
  const ruler = new Ruler((distanceFrom ? unit : crs) ? ground : plane);
  const measure = (a, b) =>
    crs && !unit && !nearest ? wrappedDistance(ruler, a, b, 1e9) : ruler.measure(a, b, Infinity);
  const isWithin = (a, b, apart) => {
    const { reach } = distanceFrom.includes('left') ? a : b;
    return reach !== null && apart <= reach * (unit ? 1000 : 1);
  };
  const rows = [];
  const matchedRight = new Set();
  for (const a of left.rows) {
    const all = others
      .filter((b) => a.shape && b.shape && a !== b && !(exclusive && TESTS.equals(a.shape, b.shape)))
      .map((b) => [b, measure(a.shape, b.shape)])
      .filter(([b, apart]) => (!distanceFrom || isWithin(a, b, apart)) && (!on || CONDITIONS[on](a, b, apart)))
      .sort((p, q) => p[1] - q[1]);
    const matches = all
      .filter(([, apart], place) => !(place >= nearest) || (ties === 'all' && apart === all[nearest - 1][1]))
      .map(([b, apart]) => [a.row, b.row, apart])
      .sort((p, q) => p[1] - q[1]);
    for (const [, row] of matches) matchedRight.add(row);
    if (how !== 'semi' && how !== 'anti') rows.push(...matches);
    if (matches.length > 0 ? how === 'semi' : ['left', 'full', 'anti'].includes(how)) rows.push([a.row, null, null]);
  }
  if (how === 'right' || how === 'full')
    for (const { row } of others) if (!matchedRight.has(row)) rows.push([null, row, null]);
  return rows;
}

describe.each([['embedded', embedded, 48], ['on three workers', remote, 6], ...(await spillingWays(48))])(
  '%s',
  (_, engine, rounds) => {
    async function checkMany(seed, optionsOf, turns = rounds) {
      const pick = pickWith(random(seed));
      let count = 0;
      for (let turn = 0; turn < turns; turn++) {
        const scene = SCENES[turn % SCENES.length];
        const [left, right] = pick([scene.layers, scene.layers, scene.layers.slice(0, 1)]);
        const distanceFrom = `reach_${pick(['left', 'right'])}${scene.unit ?? ''}`;
        const options = {
          ...optionsOf(pick, distanceFrom),
          how: pick(HOWS),
          leftCrs: scene.crs,
          rightCrs: right && scene.crs,
        };
        const expected = nestedLoop(left, right, scene, options);
        const inputs = [left, right].map((layer) => layer?.pathFor(engine));
        const hasPairs = options.how !== 'semi' && options.how !== 'anti';
        const measures = hasPairs && pick([true, false]);
        const select = hasPairs ? ['row_left', 'row_right', ...(measures ? ['apart'] : [])] : ['row'];
        const output = { select, distanceColumn: measures ? 'apart' : undefined };
        for (const plan of [{ plan: 'ranges', partitions: pick([undefined, 9]) }, { plan: 'stream' }]) {
          const label = `${JSON.stringify({ ...options, ...plan })} turn ${turn} ${right ? '' : 'self'}`;
          const rows = await collect(engine.rows(...inputs, { ...options, ...plan, ...output }));
          const found = rows.map((row) => Object.values(row).map((cell) => cell && Number(cell)));
          expect(found, label).toEqual(expected.map((row) => row.slice(0, select.length)));
          if (turn % 5 === 0)
            expect(await engine.count(...inputs, { ...options, ...plan }), label).toBe(expected.length);
        }
        count += expected.length;
      }
      expect(count).toBeGreaterThan(10 * turns);
    }

    test("each row's own distance", () =>
      checkMany(1, (pick, distanceFrom) => ({ distanceFrom, on: pick([undefined, pick(Object.keys(CONDITIONS))]) })));

    test('the nearest rows, with ties and own distances', () =>
      checkMany(2, (pick, distanceFrom) => ({
        nearest: pick([1, 1, 3, 100]),
        ties: pick(['all', 'all', 'first']),
        distanceFrom: pick([distanceFrom, undefined]),
      })));

    test('the nearest rows that have another shape', () =>
      checkMany(
        85,
        (pick) => ({
          nearest: pick([1, 1, 3]),
          exclusive: true,
          ties: pick(['all', 'first']),
          on: pick([undefined, undefined, 'kind']),
        }),
        Math.min(rounds, 12),
      ));

    test('the nearest rows that meet a condition', () =>
      checkMany(3, (pick, distanceFrom) => ({
        nearest: pick([1, 1, 3, 200]),
        on: pick(Object.keys(CONDITIONS)),
        ties: pick(['all', 'first']),
        distanceFrom: pick([distanceFrom, undefined, undefined]),
      })));
  },
);

test.each(['stream', 'ranges'])(
  'a condition on the overlap decides which row is the nearest, with the plan %s',
  async (plan) => {
    const square = (x) => ({ wkt: `POLYGON ((${x} 0, ${x + 4} 0, ${x + 4} 4, ${x} 4, ${x} 0))` });
    const inputs = [[0], [4, 3, 1, -1]].map((xs) => layerOf(xs.map(square)).pathFor(embedded));
    const options = { plan, nearest: 1, on: 'share_left > 0.5', select: ['row_right'] };
    expect(await collect(embedded.rows(...inputs, options))).toEqual([{ row_right: '2' }]);
    expect(await embedded.count(...inputs, { plan, nearest: 1, on: 'share_left > 0.5', ties: 'all' })).toBe(2);
  },
);

describe('what is refused', () => {
  const point = 'POINT (0 0)';
  const good = layerOf([{ wkt: point, reach: 1 }]).pathFor(embedded);

  test.each(['-1', 'far', '1e999'])('a distance of %s is a bad row', async (reach) => {
    const rows = [1, 1, 1, reach, 1, 1].map((reach) => ({ wkt: point, reach }));
    const bad = layerOf(rows).pathFor(embedded);
    const options = { distanceFrom: 'reach_right' };
    await expect(embedded.count(good, bad, options)).rejects.toThrow(/1\.csv, line 3: .* in .reach. is no distance/);
    expect(await embedded.count(good, bad, { ...options, onBadRow: 'skip' })).toBe(5);
    expect(await embedded.count(good, bad, { ...options, rightWhere: 'row <> 3' })).toBe(5);
  });

  test.each([
    [{ distanceFrom: 'reach' }, /reach_left. or .reach_right/],
    [{ distanceFrom: 'reach_left:yd' }, /no column .*The units are/],
    [{ distanceFrom: 'reach_left', distance: 1 }, /do not go together/],
    [{ distanceFrom: 'reach_left', predicate: 'within' }, /do not go together/],
    [{ ties: 'all' }, /--ties needs --nearest/],
  ])('%j', (options, message) => expect(async () => embedded.count(good, good, options)).rejects.toThrow(message));
});
