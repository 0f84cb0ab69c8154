// A cluster gives what the embedded engine gives.
import fs from 'node:fs';
import fc from 'fast-check';
import { BadInputError, CancelledError, connect, createEngine } from 'sweepjoin';
import { afterAll, describe, expect, test } from 'vitest';
import {
  awkwardLayers,
  collect,
  difference,
  nestedLoop,
  pile,
  scattered,
  sortedPairs,
  VARIANTS,
  walks,
  withPartitions,
} from '../support/boxes.js';
import { startCluster } from '../support/cluster.js';
import { folderWith } from '../support/files.js';

const cluster = await startCluster({ workers: 3 });
const [engine, embedded] = await Promise.all([connect(cluster.address), createEngine({ threads: 1 })]);
afterAll(() => Promise.all([engine.close(), embedded.close()]).finally(cluster.close));

let folders = 0;

/** A folder of three files, so that three workers each hold some of the rows. */
function spread(boxes) {
  const folder = `layer-${folders++}`;
  const cut = (third) => 4 * Math.floor((boxes.length / 4 / 3) * third);
  for (const third of [0, 1, 2])
    cluster.put(`${folder}/${third}.f64`, boxes.subarray(cut(third), third === 2 ? undefined : cut(third + 1)));
  return `cluster://${folder}`;
}

const tableOf = (boxes, note) =>
  `id,note,xmin,ymin,xmax,ymax\n${Array.from({ length: boxes.length / 4 }, (_, i) => `${i},"${note(i)}",${boxes.subarray(4 * i, 4 * i + 4)}\n`).join('')}`;

test('awkward boxes agree with a nested loop', async () => {
  let pulled = 0;
  const onStats = ({ workers }) => (pulled += workers.reduce((sum, worker) => sum + worker.pulled, 0));
  const property = fc.asyncProperty(
    awkwardLayers,
    fc.boolean(),
    fc.integer({ min: 1, max: 12 }),
    async ([left, other], self, partitions) => {
      const right = self ? undefined : other;
      const found = await sortedPairs(engine.pairs(spread(left), right && spread(right), { partitions, onStats }));
      expect(difference(found, nestedLoop(left, right))).toBeUndefined();
    },
  );
  await fc.assert(property, { seed: 2, numRuns: 60 });
  expect(pulled).toBeGreaterThan(1000);
});

test('every variant gives the same pairs, within a distance too', async () => {
  const [left, right] = [walks(4000, 300, 1), walks(3000, 300, 2)];
  const inputs = [spread(left), spread(right)];
  const expected = [0, 0.25].map((distance) => nestedLoop(left, right, distance));
  for (const [i, variant] of VARIANTS.entries()) {
    const near = +((i % 3 === 0) !== (i % 4 === 0));
    let plan;
    const options = { ...withPartitions(variant, 9), distance: 0.25 * near, onStats: (stats) => ({ plan } = stats) };
    expect(difference(await sortedPairs(engine.pairs(...inputs, options)), expected[near])).toBeUndefined();
    expect(plan).toMatchObject({ partition: variant.partition ?? expect.any(String), duplicates: variant.duplicates });
  }
});

test('every worker takes a share, and few rows are copied', async () => {
  const [left, right] = [walks(300_000, 9000, 1), walks(200_000, 9000, 2)];
  let stats;
  const found = await sortedPairs(
    engine.pairs(spread(left), right, { plan: 'ranges', onStats: (told) => (stats = told) }),
  );
  expect(found.length).toBeGreaterThan(1000);
  expect(difference(found, await sortedPairs(embedded.pairs(left, right)))).toBeUndefined();
  expect(stats.workers.filter(({ pairs }) => pairs > 0)).toHaveLength(3);
  expect(stats.workers.reduce((sum, { rows }) => sum + rows, 0)).toBeLessThan(1.1 * 500_000);
});

test('joined rows are the same, even one larger than a message', async () => {
  const note = (i) => (i === 7 ? 'long,\n'.repeat(1_000_000) : `é\n${i}`);
  const path = folderWith({
    'a.csv': tableOf(scattered(30_000, 0.004, 1), note),
    'b.csv': `${tableOf(scattered(5000, 0.01, 2), String)}all,,0,0,1,1\n`,
  });
  for (const [right, select] of [
    [path('b.csv'), undefined],
    [undefined, 'id_right,note_left'],
  ]) {
    const [ours, theirs] = await Promise.all(
      [engine, embedded].map((one) => collect(one.rows(path('a.csv'), right, { select }))),
    );
    expect(ours.length).toBeGreaterThan(5000);
    expect(JSON.stringify(ours) === JSON.stringify(theirs)).toBe(true);
  }
});

test('bad input gives the same error, and skipping it the same warning', async () => {
  const path = folderWith({ 'in/a.csv': 'x,y\n1,1\n', 'in/ü.csv': `x,y\n${'1,1\n'.repeat(400_000)}1,€\n` });
  const inputs = [path('in'), path('gone.csv'), Float64Array.of(0, 0, NaN, 1)];
  for (const input of inputs) {
    const [ours, theirs] = await Promise.all(
      [engine, embedded].map((one) => one.count(input, pile(1)).catch((error) => error)),
    );
    expect(ours).toBeInstanceOf(BadInputError);
    expect([ours.code, ours.message]).toEqual([theirs.code, theirs.message]);
  }
  const warnings = [];
  for (const one of [engine, embedded])
    await one.count(inputs[0], pile(2), { onBadRow: 'skip', onWarning: (text) => warnings.push(text) });
  expect(warnings).toEqual([expect.stringMatching(/ü\.csv, line 400002/), warnings[0]]);
  expect(cluster.coordinator.log).not.toMatch(/tried again/);
});

test('a signal cancels the job, and the cluster goes on', async () => {
  const controller = new AbortController();
  const onProgress = ({ pairs }) => pairs > 0 && controller.abort();
  await expect(engine.count(pile(500_000), undefined, { signal: controller.signal, onProgress })).rejects.toThrow(
    CancelledError,
  );
  expect(cluster.coordinator.log).toMatch(/ended as cancelled/);
  expect(await Promise.all([2, 3, 4, 5, 6, 7].map((count) => engine.count(pile(count))))).toEqual([
    1, 3, 6, 10, 15, 21,
  ]);
});

describe('a cluster path', () => {
  fs.writeFileSync(`${cluster.folder}/secret.csv`, 'x,y\n0,0\n');
  cluster.put('inside/a.csv', 'x,y\n0,0\n');
  cluster.put('mixed/a.csv', 'x,y\n0,0\n');
  fs.symlinkSync(`${cluster.root}/inside/a.csv`, `${cluster.root}/near.csv`);
  fs.symlinkSync(`${cluster.folder}/secret.csv`, `${cluster.root}/mixed/far.csv`);
  fs.symlinkSync(cluster.folder, `${cluster.root}/up`);

  test.each(['inside/a.csv', 'inside', 'inside/*.csv', '{inside,other}/*a*.c*v', 'near.csv'])(
    'may be %s',
    async (path) => {
      expect(await engine.count(`cluster://${path}`, pile(1))).toBe(1);
    },
  );

  test('may be a glob with an escaped + and brackets', async () => {
    cluster.put('roads+(old)/a.f64', pile(1));
    expect(await engine.count(String.raw`cluster://roads\+\(old\)/*.f64`, pile(1))).toBe(1);
  });

  test.each([`${'*a'.repeat(10)}*b`, 'inside/+(?|?)b'])('may not be the glob %s, which could take for ever', (path) =>
    expect(engine.count(`cluster://${path}`, pile(1))).rejects.toThrow(/Simplify/),
  );

  test.each([
    '../secret.csv',
    '../missing.csv',
    'inside/../../secret.csv',
    '{..,inside}/*.csv',
    `${cluster.folder}/secret.csv`,
    'mixed/far.csv',
    'mixed',
    'mixed/*.csv',
    'up/secret.csv',
    'up/missing.csv',
  ])('may not be %s', (path) =>
    expect(engine.count(`cluster://${path}`, pile(1))).rejects.toThrow(/outside the workers' data root/),
  );
});

test('Arrow bytes go to a cluster, and the rows come back as they do from an embedded engine', async () => {
  const streamOf = async (own, ...join) => {
    const pieces = [];
    for await (const piece of own.arrow(...join)) pieces.push(piece);
    return Buffer.concat(pieces);
  };
  const rowsIn = async (bytes) => {
    const rows = [];
    for await (const row of embedded.rows(bytes, Float64Array.of(-9, -9, 9, 9), { how: 'semi' })) rows.push(row);
    return rows;
  };
  const zones = Float64Array.of(0, 0, 2, 2, 1, 1, 3, 3);
  const input = await streamOf(embedded, Float64Array.of(1.5, 1.5, 1.5, 1.5, 8, 8, 8, 8), zones, { how: 'left' });
  const expected = await rowsIn(await streamOf(embedded, input, zones));
  expect(expected).toHaveLength(4);
  for (const plan of ['stream', 'ranges'])
    expect(await rowsIn(await streamOf(engine, input, zones, { plan }))).toEqual(expected);
});
