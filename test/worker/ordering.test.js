import { expect, test } from 'vitest';
import { valueAt } from '../../dist/formats/columns/values.js';
import { DOUBLE, TEXT } from '../../dist/shared/table/data-type.js';
import { Store } from '../../dist/shared/temporary/store.js';
import { inOrder } from '../../dist/worker/ordering/in-order.js';
import { collect, random } from '../support/boxes.js';

const { signal } = new AbortController();

const label = (left, right) => left * 3 + right / 2;

function batchOf(pairs, withColumns) {
  const values = new Uint8Array(Float64Array.from(pairs, (pair) => label(...pair)).buffer);
  const [left, right] = [0, 1].map((side) => Uint32Array.from(pairs, (pair) => pair[side]));
  return { left, right, columns: withColumns ? [{ type: DOUBLE, length: pairs.length, values }] : undefined };
}

test.each([
  ['in memory', { runBytes: 2 ** 30, mergeBytes: 2 ** 30 }, 0],
  ['in a few runs on disk', { runBytes: 2 ** 19, mergeBytes: 2 ** 30 }, 0.5],
  ['in several rounds of merging', { runBytes: 1000, mergeBytes: 2 ** 17 }, 2],
])('results are ordered %s', async (_, limits, copies) => {
  const next = random(3);
  const pairs = Array.from({ length: 150_000 }, (_, i) => [Math.floor(next() ** 8 * 2 ** 32), (i * 28_657) % 2 ** 32]);
  const expected = pairs.toSorted((a, b) => a[0] - b[0] || a[1] - b[1]);
  for (const withColumns of [false, true]) {
    const batches = Array.from({ length: 30 }, (_, b) => batchOf(pairs.slice(5000 * b, 5000 * (b + 1)), withColumns));
    const found = [];
    const store = new Store();
    for await (const { left, right, columns } of inOrder(batches, () => false, limits, store, signal)) {
      for (let i = 0; i < left.length; i++) {
        found.push(
          withColumns && valueAt(columns[0], i) !== label(left[i], right[i]) ? 'the wrong cell' : [left[i], right[i]],
        );
      }
    }
    expect(found.join(' ') === expected.join(' ')).toBe(true);
    if (copies === 0) expect(store.bytes).toBe(0);
    else expect(store.bytes).toBeGreaterThan(copies * (withColumns ? 16 : 8) * pairs.length);
  }
});

test('a merge of wide rows takes fewer runs at once', async () => {
  const roundsFor = async (width) => {
    const [offsets, values] = [Uint32Array.of(0, width), new Uint8Array(width)];
    const batches = Array.from({ length: 16 }, (_, row) => ({
      left: Uint32Array.of(15 - row),
      right: Uint32Array.of(0),
      columns: [{ type: TEXT, length: 1, offsets, values }],
    }));
    const store = new Store();
    const sorted = await collect(inOrder(batches, () => false, { runBytes: 0, mergeBytes: 2 ** 20 }, store, signal));
    expect(sorted.flatMap(({ left }) => [...left])).toEqual([...batches.keys()]);
    return Math.floor(store.bytes / (16 * width));
  };
  expect([await roundsFor(2 ** 15), await roundsFor(2 ** 19)]).toEqual([1, 5]);
});

test('ordering stops in the middle of a merge when it is told to', async () => {
  const controller = new AbortController();
  const batches = [0, 1].map((right) => batchOf(Array.from({ length: 2 ** 16 }, (_, left) => [left, right])));
  const sorted = inOrder(batches, () => false, { runBytes: 0, mergeBytes: 2 ** 30 }, new Store(), controller.signal);
  await sorted.next();
  controller.abort(new Error('Enough.'));
  await expect(collect(sorted)).rejects.toThrow('Enough.');
});
