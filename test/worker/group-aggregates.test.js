// Aggregates and the shapes of groups, against a nested loop over rectangles.
import fs from 'node:fs';
import fc from 'fast-check';
import { BadInputError, UsageError } from 'sweepjoin';
import { describe, expect, test } from 'vitest';
import { ColumnBuilder } from '../../dist/formats/columns/column-builder.js';
import { fromWhole, toWhole } from '../../dist/geometry/exact.js';
import { decodeBatch, encodeBatch } from '../../dist/shared/table/batch-codec.js';
import { INT32, INT64, TEXT } from '../../dist/shared/table/data-type.js';
import { groupRows } from '../../dist/worker/groups/group-tasks.js';
import { collect } from '../support/boxes.js';
import { sweepjoin } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { inlineThreads, pileFor, rowsOfPile, signal } from '../support/groups.js';
import { engineForTests, rowsIn } from '../support/layers.js';
import { spillingWays } from '../support/spilling.js';

const engine = await engineForTests();

const WAYS = [
  ['in the stream plan', engine, { plan: 'stream' }],
  ['in ranges', engine, { partitions: 9 }],
  ...(await spillingWays()).flatMap(([way, spilling]) => [
    [`in the stream plan, ${way}`, spilling, { plan: 'stream' }],
    [`in ranges, ${way}`, spilling, { partitions: 9 }],
  ]),
];

const upTo = (max, min = 0) => fc.integer({ min, max });
// Sides are powers of two, so that shares are exact.
const side = fc.constantFrom(1, 2, 4, 16);
const row = fc.record({ key: upTo(5), value: fc.option(upTo(6, -3)), x: upTo(30), y: upTo(30), w: side, h: side });
const layer = (numRuns, seed) => fc.sample(row, { numRuns, seed }).map((own, id) => ({ ...own, id }));
const csvOf = (rows) =>
  `key,value,xmin,ymin,xmax,ymax\n${rows.map(({ key, value, x, y, w, h }) => `${[key, value, x, y, x + w, y + h]}\n`).join('')}`;

const gap = (a, b, at, size) => Math.min(a[at] + a[size], b[at] + b[size]) - Math.max(a[at], b[at]);
const meet = (a, b) => gap(a, b, 'x', 'w') >= 0 && gap(a, b, 'y', 'h') >= 0;
const overlapOf = ([a, b]) => gap(a, b, 'x', 'w') * gap(a, b, 'y', 'h');
const sumOf = (terms) => fromWhole(terms.reduce((sum, term) => sum + toWhole(term), 0n)) + 0;

/** The joined rows, in order. */
function joined(left, right, how) {
  const ofLeft = left.flatMap((a) => {
    const pairs = right.filter((b) => meet(a, b) && (left !== right || how !== 'inner' ? a !== b : a.id < b.id));
    return pairs.length === 0 && how === 'full' ? [[a, null]] : pairs.map((b) => [a, b]);
  });
  const lone = how === 'full' ? right.filter((b) => !ofLeft.some((pair) => pair[1] === b)) : [];
  return [...ofLeft, ...lone.map((b) => [null, b])];
}

function expectedGroup(rows, shapeSide) {
  const valuesOf = (side) => rows.map((pair) => pair[side]?.value ?? null).filter((value) => value !== null);
  const pairsWith = (side) => rows.filter((pair) => pair[0] && pair[1] && pair[side].value !== null);
  const sorted = valuesOf(0).sort((a, b) => a - b);
  const weight = sumOf(pairsWith(1).map(overlapOf));
  const shares = pairsWith(0).map((pair) => (pair[0].value * overlapOf(pair)) / (pair[0].w * pair[0].h));
  const first = rows[0][shapeSide];
  return [
    rows.filter(([a, b]) => a && b).length,
    sorted.length > 0 ? (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2 : null,
    new Set(valuesOf(1)).size,
    valuesOf(1).map(String),
    shares.length > 0 ? sumOf(shares) : null,
    weight > 0 ? sumOf(pairsWith(1).map((pair) => pair[1].value * overlapOf(pair))) / weight : null,
    first && [first.x, first.y, first.x + first.w, first.y + first.h],
  ];
}

function boundsOf(geometry) {
  const [xs, ys] = [0, 1].map((axis) => geometry?.coordinates[0].map((vertex) => vertex[axis]));
  return geometry && [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
}

const AGG = 'median:value_left,distinct:value_right,list:value_right,apportion:value_left,weighted-mean:value_right';
const [few, many] = [layer(12, 1), layer(90, 2)];

describe.each([
  ['a small right side', many, few],
  ['a small left side', few, many],
  ['a self join', many, many],
])('%s', (_, left, right) => {
  test.each(WAYS)('has the groups of a nested loop %s', async (_, engine, plan) => {
    const path = folderWith({ 'a.csv': csvOf(left), 'b.csv': csvOf(right) });
    const inputs = [path('a.csv'), left === right ? undefined : path('b.csv')];
    for (const how of ['inner', 'full']) {
      const groups = new Map();
      for (const pair of joined(left, right, how)) {
        const key = pair[0] && String(pair[0].key);
        groups.set(key, [...(groups.get(key) ?? []), pair]);
      }
      for (const [side, outputGeometry] of ['left', 'right'].entries()) {
        const options = { ...plan, how, groupBy: 'key_left', agg: AGG, outputGeometry };
        const found = (await collect(engine.rows(...inputs, options))).map(Object.values);
        expect(new Map(found.map(([key, ...cells]) => [key, cells.with(-1, boundsOf(cells.at(-1)))]))).toEqual(
          new Map([...groups].map(([key, rows]) => [key, expectedGroup(rows, side)])),
        );
      }
    }
  });
});

test('a group has its own shape after a filter has skipped files and rows', async () => {
  const path = folderWith({
    'a.csv': csvOf(many),
    'b.csv': csvOf(few),
    'none.csv': csvOf([]),
    'b/part=1/b.parquet': null,
    'b/part=2/b.parquet': null,
  });
  await sweepjoin('join b.csv none.csv --how anti -o b/part=1/b.parquet', { cwd: path() });
  fs.copyFileSync(path('b/part=1/b.parquet'), path('b/part=2/b.parquet'));
  const options = { rightWhere: 'part = 2 and key > 1', groupBy: 'xmin_right,ymin_right', outputGeometry: 'right' };
  const found = await collect(engine.rows(path('a.csv'), path('b'), { ...options, plan: 'stream' }));
  expect(found.length).toBeGreaterThan(2);
  for (const { xmin_right, ymin_right, geometry } of found)
    expect(boundsOf(geometry).slice(0, 2)).toEqual([Number(xmin_right), Number(ymin_right)]);
});

test('stored partials give one result in any order, though the types of their values differ', async () => {
  const aggregates = ['median', 'distinct', 'list'].map((kind) => ({ kind, column: 'value', side: 'left' }));
  const grouping = { keys: 1, aggregates, select: [0, 2, 3, 4], countsLoneRows: false };
  const columnOf = (type, values) => {
    const builder = new ColumnBuilder(type);
    for (const value of values) builder.addWhole(value);
    return builder.finish();
  };
  const calls = [INT32, INT64, TEXT, INT32].map((type, call) => {
    const left = Uint32Array.of(8 + call, call, 4 + call);
    const values = columnOf(type, [call, 1, 10 * call]);
    const rows = { left, right: new Uint32Array(3), columns: [columnOf(INT32, [7, 7, 7]), values, values, values] };
    return groupRows({ rows, grouping }).batches.map(encodeBatch);
  });
  for (const order of fc.sample(fc.shuffledSubarray(calls, { minLength: 4 }), { numRuns: 8, seed: 1 })) {
    for (const limit of [0, Infinity]) {
      const pile = pileFor(grouping, inlineThreads(2), { pieceRows: 1, limit });
      for (const stored of order) await pile.add(stored.map(decodeBatch), signal);
      expect(await rowsOfPile(pile)).toEqual([[0, 7, 1, 7, [1, 1, 1, 1, 0, 10, 20, 30, 0, 1, 2, 3]]]);
      expect(pile.store.bytes > 0).toBe(limit === 0);
    }
  }
});

const POINTS = 'name,size,x,y\na,1,1,1\nb,big,2,2\nc,3,11,1\n';
const ZONES = 'zone,kind,xmin,ymin,xmax,ymax\nw,park,0,0,5,5\ne,park,10,0,15,5\nn,lake,0,0,1,1\n';

test.each([
  [{ groupBy: 'zone', agg: 'median:size' }, BadInputError, /median: "big" in the column "size", in row 1/],
  [{ groupBy: 'zone', agg: 'apportion:overlap' }, UsageError, /is a measure/],
  [{ groupBy: 'name', agg: 'weighted-mean:size', how: 'semi' }, UsageError, /--how semi/],
  [{ outputGeometry: 'right', how: 'anti' }, UsageError, /--how anti/],
])('%j is refused', async (options, kind, message) => {
  const path = folderWith({ 'a.csv': POINTS, 'b.csv': ZONES });
  const error = await collect(engine.rows(path('a.csv'), path('b.csv'), options)).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(kind);
  expect(error.message).toMatch(message);
});

test('no geometry is written where none is wanted', async () => {
  const points = { type: 'FeatureCollection', features: [] };
  points.features.push({ type: 'Feature', properties: { n: 1 }, geometry: { type: 'Point', coordinates: [1, 1] } });
  expect(await rowsIn(engine, points, { outputGeometry: 'none' })).toEqual([{ n: 1 }]);
});

test.each(['stream', 'ranges'])('on a map, groups get shapes only if each has one zone: %s', async (plan) => {
  const cwd = folderWith({ 'a.csv': POINTS, 'b.csv': ZONES })();
  const run = (key) => sweepjoin(`join a.csv b.csv --group-by ${key} --output-format geojsonl --plan ${plan}`, { cwd });
  const shapesIn = ({ lines }) => lines.map((line) => boundsOf(JSON.parse(line).geometry));
  const [byZone, byKind] = await Promise.all([run('zone'), run('kind')]);
  expect(shapesIn(byZone).map(String)).toEqual(['10,0,15,5', '0,0,1,1', '0,0,5,5']);
  expect(byZone.stderr).not.toMatch(/no geometry/);
  expect(shapesIn(byKind)).toEqual([null, null]);
  expect(byKind.stderr).toMatch(/several rows of the right input.*--output-geometry right/);
});

test("Parquet has real lists, and the right's shapes in their own coordinates", async () => {
  const path = folderWith({
    'a.csv': 'name,lon,lat\na,1,1\nb,2,2\n',
    'b.csv': 'zone,xmin,ymin,xmax,ymax\nz,0,0,5e5,5e5\n',
  });
  const flags = '--right-crs EPSG:3857 --group-by zone --agg list:name --output-geometry right -o out.parquet';
  await sweepjoin(`join a.csv b.csv ${flags}`, { cwd: path() });
  const [{ list_name, geometry }] = await rowsIn(engine, path('out.parquet'));
  expect([list_name, boundsOf(geometry)]).toEqual([
    ['a', 'b'],
    [0, 0, 5e5, 5e5],
  ]);
  const footer = fs.readFileSync(path('out.parquet'), 'latin1');
  for (const part of [/"code":3857/, /"geometry_types":\["Polygon"\]/, /element/]) expect(footer).toMatch(part);
});
