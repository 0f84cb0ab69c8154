import { expect, test } from 'vitest';
import { PortionQueue } from '../../dist/worker/stream/portion-queue.js';

test.each([[[1, 4]], [[1, 1, 16]], [[16, 1]], [[2, 9, 9]]])(
  'rows of %j boxes with too many pairs come down to the first row',
  (counts) => {
    const rows = Uint32Array.from(counts.flatMap((count, row) => Array(count).fill(row)));
    const queue = new PortionQueue({ boxes: new Float64Array(4 * rows.length), rows }, Infinity);
    for (let tries = 0; tries < 10 && queue.front(1)[0].to > counts[0]; tries++) queue.advance({ next: 0 });
    expect(queue.front(1)).toEqual([{ from: 0, to: counts[0] }]);
  },
);
