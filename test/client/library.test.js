import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import * as sweepjoin from 'sweepjoin';
import { afterAll, expect, test } from 'vitest';
import { collect, nestedLoop, pile, scattered } from '../support/boxes.js';
import { folderWith } from '../support/files.js';

const { BadInputError, CancelledError, createEngine, MemoryError, UsageError } = sweepjoin;
const engine = await createEngine({ threads: 2 });
afterAll(() => engine.close());

test('exports what is promised, and no more', () => {
  expect(Object.keys(sweepjoin).sort().join(' ')).toBe(
    'BadInputError CancelledError MemoryError StorageError SweepjoinError UnavailableError UsageError connect createEngine',
  );
});

test('rows are objects, ordered, with clashing names told apart', async () => {
  const path = folderWith({
    'a.csv': 'id,id_left,__proto__,x,y\n1,p,q,9,9\n2,r,s,1,1\n',
    'b.csv': 'id,xmin,ymin,xmax,ymax\nA,0,0,9,9\nB,0,0,2,2\n',
  });
  const rows = await collect(engine.rows(path('a.csv'), pathToFileURL(path('b.csv'))));
  expect(rows.map((row) => Object.values(row).join())).toEqual([
    '1,p,q,9,9,A,0,0,9,9',
    '2,r,s,1,1,A,0,0,9,9',
    '2,r,s,1,1,B,0,0,2,2',
  ]);
  expect(Object.keys(rows[0]).join()).toBe('id_left_2,id_left,__proto__,x,y,id_right,xmin,ymin,xmax,ymax');
});

test('a self join selects from both rows, in the order asked', async () => {
  const file = folderWith({ 'a.csv': 'id,tag,x,y\na,1,1,1\nb,2,5,5\nc,3,1,1\n' })('a.csv');
  expect(await collect(engine.rows(file, undefined, { select: ['tag_right', 'id_left'] }))).toEqual([
    { tag_right: '3', id_left: 'a' },
  ]);
});

test('joins run at once', async () => {
  const layers = Array.from({ length: 6 }, (_, seed) => scattered(4000, 0.02, seed));
  const counts = await Promise.all(layers.map((layer) => engine.count(layer, layers[0])));
  expect(counts).toEqual(layers.map((layer) => nestedLoop(layer, layers[0]).length));
});

test('a slow reader holds up its own join and no other', async () => {
  let found = 0;
  const batches = engine.pairs(pile(20_000), pile(20_000), { onProgress: ({ pairs }) => (found = pairs) });
  await batches.next();
  expect(await engine.count(pile(10), pile(10))).toBe(100);
  await sleep(300);
  expect(found).toBeLessThan(5_000_000);
  await batches.return();
});

test('progress goes through the phases to the end', async () => {
  const seen = [];
  const count = await engine.count(pile(3000), pile(3000), { onProgress: (progress) => seen.push(progress) });
  expect([...new Set(seen.map(({ phase }) => phase))]).toEqual(['scan', 'plan', 'join']);
  expect(seen.at(-1)).toEqual({ phase: 'join', fraction: 1, pairs: count });
});

test('a signal stops a join, and the engine goes on', async () => {
  const controller = new AbortController();
  const onProgress = ({ pairs }) => pairs > 0 && controller.abort();
  const endless = pile(1_000_000);
  await expect(engine.count(endless, endless, { signal: controller.signal, onProgress })).rejects.toThrow(
    CancelledError,
  );
  await expect(engine.count(pile(2), pile(2), { signal: controller.signal })).rejects.toMatchObject({
    code: 'CANCELLED',
  });
  expect(await engine.count(pile(2), pile(2))).toBe(4);
});

test('closing cancels what runs, even a join that nobody reads', async () => {
  const own = await createEngine({ threads: 1 });
  const unread = own.pairs(pile(20_000));
  await unread.next();
  const counting = expect(own.count(pile(1_000_000))).rejects.toThrow(CancelledError);
  await own.close();
  await counting;
  await expect(unread.next()).rejects.toThrow(CancelledError);
  await expect(own.count(pile(2))).rejects.toThrow(/closed/);
});

test("skipping bad rows leaves the caller's shared boxes as they were", async () => {
  const values = [0, 0, 1, 1, 5, 0, 4, 1, 1, 1, 2, 2];
  const boxes = new Float64Array(new SharedArrayBuffer(8 * 13), 8, 12);
  boxes.set(values);
  await expect(engine.count(boxes)).rejects.toThrow(BadInputError);
  expect(await engine.count(boxes, undefined, { onBadRow: 'skip' })).toBe(1);
  expect([...boxes]).toEqual(values);
});

test('a stripe too big for the memory says how much it needs, and that much is enough', async () => {
  const boxes = scattered(300_000, 0.001, 1);
  const oneStripe = { partitions: 1, nearest: 1, distance: 0 };
  const small = await createEngine({ threads: 2, memory: '4MB' });
  const error = await small.count(boxes, boxes, oneStripe).catch((thrown) => thrown);
  expect(await small.count(boxes, boxes)).toBeGreaterThan(300_000);
  await small.close();
  expect(error).toBeInstanceOf(MemoryError);
  expect(error.message).toMatch(/single stripe.*--partitions/);

  const enough = await createEngine({ threads: 2, memory: /needs about (\S+)/.exec(error.message)[1] });
  expect(await enough.count(boxes, boxes, oneStripe)).toBe(300_000);
  await enough.close();
});

test.each([
  [[pile(1), pile(1), { predicat: 'bbox' }], /no option "predicat"/],
  [[pile(1), pile(1), { predicate: 'near' }], /--predicate takes/],
  [[pile(1), pile(1), { partitions: 0.5 }], /whole number/],
  [[pile(1), pile(1), { leftGeometry: 'x,y' }], /geometry of its own/],
  [[[0, 0, 1, 1]], /left input must be/],
])('wrong usage is refused: %#', async (args, message) => {
  const error = await engine.count(...args).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toMatch(message);
});

test.each([
  ['written over', (file, boxes) => fs.writeFileSync(file, boxes.fill(1), { flag: 'r+' })],
  ['added to', (file, boxes) => fs.appendFileSync(file, boxes.subarray(0, 4))],
  ['replaced', (file, boxes) => fs.renameSync(folderWith({ 'b.f64': boxes.fill(1) })('b.f64'), file)],
])('a file that is %s while it is read fails the join', async (_, change) => {
  const boxes = scattered(1_500_000, 0, 1);
  const file = folderWith({ 'a.f64': boxes })('a.f64');
  let isChanged = false;
  const onProgress = ({ phase, fraction }) => {
    if (phase !== 'scan' || fraction === 0 || isChanged) return;
    isChanged = true;
    change(file, boxes);
  };
  await expect(engine.count(pile(1), file, { onProgress })).rejects.toThrow(/a\.f64 changed while the job ran/);
});
