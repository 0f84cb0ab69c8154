import { type Batch, batchBytes } from '../../shared/table/batch.js';
import { SIZE_BYTES, SortedRows, type SortingBatch, sourceOf } from './sorted-rows.js';

const DIGIT_BITS = 11;
const DIGIT_MASK = 2 ** DIGIT_BITS - 1;

/** About what the objects of a column take, which matters where batches have few rows. */
const COLUMN_BYTES = 512;

/** Gathers batches, and sorts them by left row, then right row. Its buffers serve one run after another. */
export class RunSorter {
  /** The memory that it takes to sort what has been added. */
  bytes = 0;
  private count = 0;
  /** Right row and left row. Rows with columns then have their batch and their place in it. */
  private width = 2;
  private items = new Uint32Array(0);
  private spare = new Uint32Array(0);
  private sources: SortingBatch[] = [];

  add(batch: Batch): void {
    const { left, right, columns } = batch;
    this.width = columns ? 4 : 2;
    this.reserve(this.width * (this.count + left.length));
    const { items, width, count } = this;
    for (let i = 0, at = width * count; i < left.length; i++, at += width) {
      items[at] = right[i];
      items[at + 1] = left[i];
      if (!columns) continue;
      items[at + 2] = this.sources.length;
      items[at + 3] = i;
    }
    if (columns) this.sources.push(sourceOf(batch));
    this.count += left.length;
    this.bytes += 2 * width * items.BYTES_PER_ELEMENT * left.length;
    if (columns) this.bytes += batchBytes(batch) + SIZE_BYTES * left.length + COLUMN_BYTES * columns.length;
  }

  /** Yields what was added, in order, and is then empty. */
  *drain(mostBytes?: number): Generator<Batch> {
    const length = this.width * this.count;
    for (const column of [0, 1]) {
      const bits = significantBits(this.items, length, this.width, column);
      for (let shift = 0; shift < bits; shift += DIGIT_BITS) {
        sortByDigit(this.items, this.spare, length, this.width, column, shift);
        [this.items, this.spare] = [this.spare, this.items];
      }
    }
    const builder = new SortedRows(mostBytes);
    for (let at = 0; at < length; ) {
      at = this.fill(builder, at, length);
      yield builder.take();
    }
    this.sources = [];
    this.count = this.bytes = 0;
  }

  private fill(builder: SortedRows, from: number, length: number): number {
    const { items, width, sources } = this;
    let at = from;
    for (; at < length && !builder.full; at += width) {
      if (width === 2) builder.addPair(items[at + 1], items[at]);
      else builder.add(sources[items[at + 2]], items[at + 3]);
    }
    return at;
  }

  private reserve(length: number): void {
    if (length <= this.items.length) return;
    const items = new Uint32Array(4 * length);
    items.set(this.items.subarray(0, this.width * this.count));
    this.items = items;
    this.spare = new Uint32Array(items.length);
  }
}

function significantBits(items: Uint32Array, length: number, width: number, column: number): number {
  let all = 0;
  for (let at = column; at < length; at += width) all |= items[at];
  return 32 - Math.clz32(all);
}

function sortByDigit(
  from: Uint32Array,
  to: Uint32Array,
  length: number,
  width: number,
  column: number,
  shift: number,
): void {
  const starts = new Int32Array(DIGIT_MASK + 2);
  for (let at = column; at < length; at += width) starts[((from[at] >>> shift) & DIGIT_MASK) + 1] += width;
  for (let digit = 1; digit < starts.length; digit++) starts[digit] += starts[digit - 1];
  for (let at = 0; at < length; at += width) {
    const digit = (from[at + column] >>> shift) & DIGIT_MASK;
    const target = starts[digit];
    starts[digit] += width;
    to[target] = from[at];
    to[target + 1] = from[at + 1];
    if (width === 2) continue;
    to[target + 2] = from[at + 2];
    to[target + 3] = from[at + 3];
  }
}
