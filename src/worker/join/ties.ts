// Ties are decided on the original doubles, which the kernel cannot reach. These loops bring them to it.
import type { Entry } from '../kernel.js';
import { blockOf, type Slots } from './slots.js';

/** Copies the box of every `stride`-th slot in `column` to `boxes`. */
export function fetchBoxes(
  { blocks, starts, pages }: Slots,
  column: Uint32Array,
  stride: 1 | Entry.Words,
  count: number,
  boxes: Float64Array,
): void {
  for (let i = 0; i < count; ) {
    const block = blockOf(starts, pages, column[i * stride]);
    const source = blocks[block].boxes;
    const first = starts[block];
    const rows = source.length >>> 2;
    for (; i < count; i++) {
      const row = (column[i * stride] - first) >>> 0;
      if (row >= rows) break;
      const from = row << 2;
      const to = i << 2;
      boxes[to + 3] = source[from + 3];
      boxes[to + 2] = source[from + 2];
      boxes[to + 1] = source[from + 1];
      boxes[to] = source[from];
    }
  }
}
