import { BATCH_BYTES, type Batch } from '../../shared/batch.js';
import { CellCursor, type Records, RecordWriter, recordStart } from '../../shared/records.js';
import type { CellSource } from '../../shared/tasks.js';
import { numberRows } from './pair-collector.js';
import { blockOf, type Slots } from './slots.js';

const BATCHES_PER_TASK = 8;

export interface AttachTask {
  /** Pairs of slots. */
  pairs: Batch;
  left: Slots;
  right: Slots;
  cells: CellSource[];
}

/** Makes the joined rows of the first pairs. Rows can be huge, so it stops after a few megabytes. */
export function attachRecords({ pairs, left, right, cells }: AttachTask): Batch[] {
  const spans = { left: new CellSpans(left, cells, 'left'), right: new CellSpans(right, cells, 'right') };
  const pieces = joinNeighbours(cells).map(({ side, from, to }) => ({ spans: spans[side], from, to }));
  const writer = new RecordWriter();
  const batches: Batch[] = [];
  for (let pair = 0; pair < pairs.left.length && batches.length < BATCHES_PER_TASK; ) {
    const from = pair;
    for (; pair < pairs.left.length && writer.size < BATCH_BYTES; pair++) {
      spans.left.moveTo(pairs.left[pair]);
      spans.right.moveTo(pairs.right[pair]);
      for (const { spans, from, to } of pieces) writer.append(spans.bytes, spans.starts[from], spans.starts[to]);
      writer.endRecord();
    }
    batches.push({ left: pairs.left.slice(from, pair), right: pairs.right.slice(from, pair), records: writer.take() });
  }
  for (const batch of batches) numberRows(batch, left, right);
  return batches;
}

/** Cells that follow each other in one record are copied in one go. */
function joinNeighbours(cells: CellSource[]): { side: CellSource['side']; from: number; to: number }[] {
  const pieces: ReturnType<typeof joinNeighbours> = [];
  for (const { side, cell } of cells) {
    const last = pieces.at(-1);
    if (last?.side === side && last.to === cell) last.to++;
    else pieces.push({ side, from: cell, to: cell + 1 });
  }
  return pieces;
}

/** Where the cells of one row start. */
class CellSpans {
  readonly starts: Uint32Array;
  bytes: Uint8Array = new Uint8Array(0);
  private readonly slots: Slots;
  private readonly cursors: CellCursor[] = [];

  constructor(slots: Slots, cells: CellSource[], side: CellSource['side']) {
    this.slots = slots;
    const count = cells.reduce((most, source) => (source.side === side ? Math.max(most, source.cell + 1) : most), 0);
    this.starts = new Uint32Array(count + 1);
  }

  moveTo(slot: number): void {
    const { blocks, starts, pages } = this.slots;
    const block = blockOf(starts, pages, slot);
    const records = blocks[block].records as Records;
    this.cursors[block] ??= new CellCursor(records.bytes);
    const cursor = this.cursors[block];
    this.bytes = records.bytes;
    this.starts[0] = cursor.to = recordStart(records, slot - starts[block]);
    for (let cell = 1; cell < this.starts.length; cell++) {
      cursor.next();
      this.starts[cell] = cursor.to;
    }
  }
}
