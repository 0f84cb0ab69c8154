// Joins that do not fit their memory, against the same joins with plenty of it.
import fs from 'node:fs';
import { connect, createEngine, MemoryError, StorageError } from 'sweepjoin';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { boxesOf, collect, difference, random, scattered, sortedPairs, statsOf } from '../support/boxes.js';
import { startCluster } from '../support/cluster.js';
import { sweepjoin } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { engineForTests } from '../support/layers.js';
import { drawShape } from '../support/shapes.js';
import { spillingCluster, spillingEngine } from '../support/spilling.js';

const [roomy, spilling, remote] = await Promise.all([engineForTests(), spillingEngine(), spillingCluster(2)]);

const next = random(5);
const several = (count, draw) => Array.from({ length: count }, (_, row) => draw(row));
const csvOf = (shapes) => `row,reach,wkt\n${shapes.map((wkt, row) => `${row},${row % 4},"${wkt}"\n`).join('')}`;
const shapeNear = ([x, y]) =>
  drawShape(next, { grid: 4, tidy: true, place: () => [x + Math.floor(60 * next()), y + Math.floor(8 * next())] });
const circle = several(3000, (i) => `${30 + 25 * Math.cos(i / 477.5)} ${4 + 3 * Math.sin(i / 477.5)}`);
const path = folderWith(
  {
    'a.csv': csvOf([...several(150, () => shapeNear([0, 0])), `POLYGON((${circle},${circle[0]}))`, '']),
    'b.csv': csvOf(several(150, (row) => (row % 20 ? shapeNear([0, 0]) : 'MULTIPOINT((0 0),(30 4),(60 8))'))),
    'north.csv': csvOf(several(40, () => `POINT(${Math.floor(60 * next())} 5000)`)),
    'lines.csv': csvOf(several(120, (row) => `LINESTRING(${row % 50} ${row % 2},${10 + (row % 50)} ${row % 2})`)),
    'blank.csv': csvOf(several(400, (row) => (row % 100 ? '' : shapeNear([0, 0])))),
    'none.csv': csvOf([]),
  },
  afterAll,
);

async function engineWith(memory) {
  const engine = await createEngine({ threads: 2, memory });
  onTestFinished(() => engine.close());
  return engine;
}

describe.each([
  ['embedded', spilling],
  ['on two workers', remote],
])('the rows are the same %s', (_, engine) => {
  test.each([
    ['a', 'b', { how: 'full', plan: 'stream' }],
    ['a', undefined, { how: 'anti', predicate: 'within' }],
    ['a', 'b', { distanceFrom: 'reach_right', leftWhere: 'reach > 0' }],
    ['a', 'b', { largestOverlap: true, how: 'full', add: ['overlap'] }],
    // Any range could have the nearest row, and some rows tie in several.
    ['north', 'b', { nearest: 3, distance: 1e4, how: 'full' }],
    ['north', 'lines', { nearest: 1, distance: 1e4, ties: 'all', how: 'right' }],
    ['blank', 'b', { how: 'left' }],
    ['a', 'none', { how: 'left' }],
  ])('%s x %s, %j', async (left, right, options) => {
    const inputs = [path(`${left}.csv`), right && path(`${right}.csv`)];
    const expected = await collect(roomy.rows(...inputs, options));
    let stats;
    expect(await collect(engine.rows(...inputs, { ...options, onStats: (told) => (stats = told) }))).toEqual(expected);
    expect(expected.length).toBeGreaterThan(20);
    expect(stats.plan.ranges).toBeGreaterThan(1);
  });
});

test('bare boxes that are packed in memory give the same rows, also where many lie in several ranges', async () => {
  const cluster = await startCluster({ workers: 2 });
  const engine = await connect(cluster.address);
  onTestFinished(() => engine.close().finally(cluster.close));
  const small = scattered(40_000, 0.0005, 1);
  for (const [other, options] of [
    [scattered(30_000, 0.0005, 2), { how: 'full' }],
    [scattered(30_000, 0.0005, 2), { nearest: 2, distance: 1 }],
    [scattered(300, 0.5, 3), { how: 'semi' }],
  ]) {
    const pairsOn = (own) => sortedPairs(own.pairs(small, other, { ...options, plan: 'ranges' }));
    expect(difference(await pairsOn(engine), await pairsOn(roomy))).toBeUndefined();
  }
});

test('ranges are cut by bytes, wherever the heavy rows lie', async () => {
  // A hundredth of the rows has nearly all the bytes, and lies in one corner.
  const note = 'x'.repeat(200_000);
  const rows = several(10_000, (row) => `${row},0,${row < 100 ? note : ''}\n`);
  const input = folderWith({ 'notes.csv': `x,y,note\n${rows.join('')}` })('notes.csv');
  const engine = await engineWith('8MB');
  let stats;
  const found = await collect(engine.rows(input, input, { select: ['note_left'], onStats: (told) => (stats = told) }));
  expect(found.filter((row) => row.note_left === note)).toHaveLength(100);
  expect(stats.plan.ranges).toBeGreaterThanOrEqual(5);
});

test('stripes run along heavy rows that would all cross the cheaper ones', async () => {
  const heavy = several(100, (row) => `0,${row / 100},1,${row / 100},${'x'.repeat(200_000)}\n`);
  const light = several(1000, (row) => `0,${2 + row},1,${2 + row},\n`);
  const input = folderWith({ 'in.csv': `xmin,ymin,xmax,ymax,note\n${[...heavy, ...light].join('')}` })('in.csv');
  const plans = [];
  const options = { plan: 'ranges', how: 'semi', onStats: ({ plan }) => plans.push(plan.partition) };
  for (const engine of [roomy, await engineWith('8MB')])
    expect(await collect(engine.rows(input, input, options))).toHaveLength(1100);
  expect(plans).toEqual(['x', 'y']);
});

test('rows with no geometry are shared among ranges', async () => {
  const input = folderWith({ 'blank.csv': `x,y\n1,1\n${',\n'.repeat(400_000)}` })('blank.csv');
  expect(await spilling.count(input, input, { how: 'full' })).toBe(800_001);
});

test('a held side that proves larger than its file made it seem is scanned again, for ranges', async () => {
  // The columns of a CSV file are taken to be equally wide.
  const text = 'x'.repeat(1000);
  const rows = several(4000, (row) => `${row},0,,,,,,${text}\n`);
  const input = folderWith({ 'notes.csv': `x,y,a,b,c,d,e,note\n${rows.join('')}` })('notes.csv');
  const engine = await engineWith('3MB');
  const told = { warnings: [], scans: 0 };
  const found = engine.rows(Float64Array.of(3000, 0, 3000, 0), input, {
    plan: 'stream',
    nearest: 1,
    distance: 1,
    select: ['x', 'note'],
    onWarning: (warning) => told.warnings.push(warning),
    onProgress: ({ phase, fraction }) => (told.scans += phase === 'scan' && fraction === 1),
    onStats: ({ plan }) => (told.kind = plan.kind),
  });
  expect(await collect(found)).toEqual([{ x: '3000', note: text }]);
  expect(told).toEqual({ warnings: [expect.stringMatching(/done in ranges/)], scans: 2, kind: 'ranges' });
});

test('a streamed array takes memory only for the splits that pass', async () => {
  const many = boxesOf(1_600_000, (row) => [row, 0, row, 0]);
  const stats = await statsOf(await engineWith('20MB'), many, Float64Array.of(0, 0, 1_000_000, 1));
  expect(stats).toMatchObject({ pairs: 1_000_001, spilledBytes: 0, plan: { kind: 'stream' } });
});

test('joins that each fit an engine, but not together, share it', async () => {
  const boxes = scattered(100_000, 0.001, 1);
  const engine = await engineWith('12MB');
  const alone = await statsOf(engine, boxes, boxes);
  const together = await Promise.all(several(3, () => statsOf(engine, boxes, boxes)));
  expect(alone.spilledBytes).toBe(0);
  for (const { pairs, spilledBytes } of together) expect([pairs, spilledBytes > 0]).toEqual([alone.pairs, true]);
});

test('a single row that cannot fit is refused', async () => {
  const line = { type: 'LineString', coordinates: several(600_000, (i) => [i % 100, i % 7]) };
  const refusal = spilling.count(line, Float64Array.of(0, 0, 1, 1));
  await expect(refusal).rejects.toThrow(MemoryError);
  await expect(refusal).rejects.toThrow(/needs about \d+MB .* a single row/);
});

test('a temporary folder that cannot be written is a clear error, and no file stays open', async () => {
  const inputs = [path('a.csv'), path('b.csv')];
  const spillFiles = () =>
    fs.readdirSync('/dev/fd').filter((fd) => fs.statSync(`/dev/fd/${fd}`, { throwIfNoEntry: false })?.nlink === 0);
  const before = spillFiles();
  await spilling.count(...inputs);
  for await (const _ of spilling.pairs(...inputs)) break;
  expect(spillFiles()).toEqual(before);
  onTestFinished(() => vi.unstubAllEnvs());
  vi.stubEnv('TMPDIR', path('missing'));
  await expect(spilling.count(...inputs)).rejects.toThrow(StorageError);
});

test('a join that is cancelled while its splits are packed stops, and the engine goes on', async () => {
  const controller = new AbortController();
  const onProgress = ({ phase }) => phase === 'join' && setImmediate(() => controller.abort());
  const boxes = scattered(200_000, 0.001, 1);
  const counting = spilling.count(boxes, boxes, { signal: controller.signal, onProgress });
  await expect(counting).rejects.toMatchObject({ code: 'CANCELLED' });
  expect(await spilling.count(path('a.csv'), path('b.csv'))).toBe(await roomy.count(path('a.csv'), path('b.csv')));
});

test('explain says what will be spilled', async () => {
  const { stdout } = await sweepjoin(['explain', path('a.csv'), path('b.csv'), '--memory', '1KB']);
  expect(stdout).toMatch(/Spill: [\d.]+[KM]B of rows/);
});
