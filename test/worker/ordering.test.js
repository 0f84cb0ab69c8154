import { expect, test } from 'vitest';
import { valueAt } from '../../dist/formats/columns/values.js';
import { DOUBLE } from '../../dist/shared/table/data-type.js';
import { inOrder } from '../../dist/worker/ordering/in-order.js';
import { random } from '../support/boxes.js';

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
    let spilled;
    const onSpilled = (bytes) => {
      spilled = bytes;
    };
    for await (const { left, right, columns } of inOrder(batches, () => false, limits, onSpilled)) {
      for (let i = 0; i < left.length; i++) {
        found.push(
          withColumns && valueAt(columns[0], i) !== label(left[i], right[i]) ? 'the wrong cell' : [left[i], right[i]],
        );
      }
    }
    expect(found.join(' ') === expected.join(' ')).toBe(true);
    if (copies === 0) expect(spilled).toBe(0);
    else expect(spilled).toBeGreaterThan(copies * (withColumns ? 16 : 8) * pairs.length);
  }
});
