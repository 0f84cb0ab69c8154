import type { Block } from '../../shared/block.js';
import { describeUnsound, isSound } from '../../shared/box.js';
import type { RowSink } from '../../shared/formats/reader.js';
import { RecordWriter } from '../../shared/records.js';
import { sharedCopy } from '../../shared/shared-memory.js';
import type { Statistics } from '../../shared/statistics.js';
import type { BadRow, ScanTask } from '../../shared/tasks.js';
import { measure } from './measure.js';

// A split's size in rows is unknown until it is read. So rows gather in scratch space that the thread
// keeps, and are then copied to shared memory of just the right size.
let scratch = { boxes: new Float64Array(1 << 12), cells: new RecordWriter() };

export function dropScanScratch(): void {
  scratch = { boxes: new Float64Array(1 << 12), cells: new RecordWriter() };
}

export type ScanOptions = Pick<ScanTask, 'keep' | 'onBadRow' | 'sampleEvery'>;

/** Makes the block of one split. */
export class BlockBuilder implements RowSink {
  readonly keep: number[];
  readonly cells: RecordWriter;
  stopped = false;
  skipped = 0;
  badRow: BadRow | undefined;
  private readonly options: ScanOptions;
  private readonly keepsRecords: boolean;
  private readonly scratch = scratch;
  private filled = 0;
  private whole: { boxes: Float64Array; statistics: Statistics } | undefined;

  constructor(options: ScanOptions) {
    this.options = options;
    this.keep = options.keep ?? [];
    this.keepsRecords = options.keep !== undefined;
    this.cells = this.scratch.cells;
    this.cells.clear();
  }

  box(place: number, xmin: number, ymin: number, xmax: number, ymax: number): void {
    if (isSound(xmin, ymin, xmax, ymax)) this.endRow(xmin, ymin, xmax, ymax);
    else this.bad(place, describeUnsound([xmin, ymin, xmax, ymax]));
  }

  noGeometry(): void {
    this.endRow(NaN, NaN, NaN, NaN);
  }

  bad(place: number, cause: string, skippable = true): void {
    this.stopped = !skippable || this.options.onBadRow === 'error';
    if (this.stopped || this.skipped++ === 0) this.badRow = { place, cause, skippable };
    this.noGeometry();
  }

  allBoxes(boxes: Float64Array): void {
    const statistics = measure(boxes, this.options.sampleEvery);
    // Sound boxes are used where they lie. Others are copied, since they may be the caller's.
    if (statistics.boxes === statistics.rows) this.whole = { boxes, statistics };
    if (this.whole && !this.keepsRecords) return;
    for (let at = 0; at < boxes.length && !this.stopped; at += 4) {
      for (const column of this.keep) this.cells.doubleCell(boxes[at + column]);
      if (this.whole) this.cells.endRecord();
      else this.box(at / 4, boxes[at], boxes[at + 1], boxes[at + 2], boxes[at + 3]);
    }
  }

  finish(): { block: Block; statistics: Statistics } {
    const boxes = this.whole?.boxes ?? sharedCopy(Float64Array, this.scratch.boxes.subarray(0, this.filled));
    const statistics = this.whole?.statistics ?? measure(boxes, this.options.sampleEvery);
    const { bytes, ends } = this.cells.view();
    const records = this.keepsRecords
      ? { bytes: sharedCopy(Uint8Array, bytes), ends: sharedCopy(Uint32Array, ends) }
      : undefined;
    return { block: { boxes, records }, statistics };
  }

  private endRow(xmin: number, ymin: number, xmax: number, ymax: number): void {
    const at = this.filled;
    let { boxes } = this.scratch;
    if (at === boxes.length) {
      boxes = new Float64Array(4 * at);
      boxes.set(this.scratch.boxes);
      this.scratch.boxes = boxes;
    }
    boxes[at] = xmin;
    boxes[at + 1] = ymin;
    boxes[at + 2] = xmax;
    boxes[at + 3] = ymax;
    this.filled = at + 4;
    if (this.keepsRecords) this.cells.endRecord();
  }
}
