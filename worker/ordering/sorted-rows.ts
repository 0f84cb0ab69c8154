import { gather, sizesOfRows, slicePicks } from '../../formats/columns/gather.js';
import { BATCH_BYTES, BATCH_PAIRS, type Batch } from '../../shared/table/batch.js';
import type { Column } from '../../shared/table/column.js';

const MAX_ROWS = BATCH_PAIRS / 2;

/** What `sourceOf` adds to a row. */
export const SIZE_BYTES = 8;

const PAIR_BYTES = 8;

/** Takes rows of other batches in their new order, and then copies their cells a column at a time. */
export class SortedRows {
  count = 0;
  /** Of the cells. */
  private bytes = 0;
  private readonly left = new Uint32Array(MAX_ROWS);
  private readonly right = new Uint32Array(MAX_ROWS);
  private readonly rows = new Uint32Array(MAX_ROWS);
  private readonly chunks = new Uint32Array(MAX_ROWS);
  private sources: SortingBatch[] = [];
  private readonly mostBytes: number;

  constructor(mostBytes = 2 * BATCH_BYTES) {
    this.mostBytes = mostBytes;
  }

  get full(): boolean {
    return this.count === MAX_ROWS || this.bytes + PAIR_BYTES * this.count >= this.mostBytes;
  }

  addPair(left: number, right: number): void {
    this.left[this.count] = left;
    this.right[this.count++] = right;
  }

  add(source: SortingBatch, row: number): void {
    const { batch, sizes } = source;
    if (sizes) {
      if (source.place < 0) source.place = this.sources.push(source) - 1;
      this.rows[this.count] = row;
      this.chunks[this.count] = source.place;
      this.bytes += sizes[row] - PAIR_BYTES;
    }
    this.addPair(batch.left[row], batch.right[row]);
  }

  take(): Batch {
    const { count, sources } = this;
    const picks = slicePicks({ rows: this.rows, chunks: this.chunks }, 0, count);
    const columnOf = (i: number): Column =>
      gather(
        sources.map(({ batch }) => (batch.columns as Column[])[i]),
        picks,
      );
    const columns = sources[0]?.batch.columns?.map((_, i) => columnOf(i));
    for (const source of sources) source.place = -1;
    this.sources = [];
    this.count = this.bytes = 0;
    return { left: this.left.slice(0, count), right: this.right.slice(0, count), columns };
  }
}

/** A batch whose rows are being put in order. */
export interface SortingBatch {
  batch: Batch;
  /** Of each row, if it has columns. */
  sizes?: Float64Array;
  /** Its place among the sources of the next sorted batch, or -1. */
  place: number;
}

export function sourceOf(batch: Batch): SortingBatch {
  return { batch, sizes: batch.columns && sizesOfRows(batch.columns, batch.left.length), place: -1 };
}
