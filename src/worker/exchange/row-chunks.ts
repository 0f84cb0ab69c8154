// The rows of a range on their way from the worker that holds them to the one that joins them.
import type { Block } from '../../shared/block.js';
import { bytesOf } from '../../shared/columns.js';
import { copyBytes, type Records, recordStart } from '../../shared/records.js';

/** The first chunk has only the totals. Each later one has the next bytes of some columns. */
export interface RowChunk {
  totalRows?: number;
  totalRecordBytes?: number;
  boxes?: Uint8Array;
  rowNumbers?: Uint8Array;
  recordLengths?: Uint8Array;
  records?: Uint8Array;
}

/** Some rows of a block. */
export interface Selection {
  block: Block;
  firstRow: number;
  rows: Uint32Array;
}

const CHUNK_ROWS = 1 << 14;
const CHUNK_BYTES = 1 << 19;

export function* chunksOf(selections: Selection[]): Generator<RowChunk> {
  const totalRows = selections.reduce((total, { rows }) => total + rows.length, 0);
  const lengths = selections.map(({ block, rows }) => block.records && recordLengths(block.records, rows));
  const totalRecordBytes = lengths.reduce(
    (total, own) => total + (own?.reduce((sum, length) => sum + length, 0) ?? 0),
    0,
  );
  yield { totalRows, totalRecordBytes };
  yield* boxChunks(selections, totalRows);
  for (const [i, { block, rows }] of selections.entries()) {
    if (block.records) yield* recordChunks(block.records, rows, lengths[i] as Uint32Array);
  }
}

function* boxChunks(selections: Selection[], totalRows: number): Generator<RowChunk> {
  let selection = 0;
  let done = 0;
  for (let left = totalRows; left > 0; left -= CHUNK_ROWS) {
    const numbers = new Uint32Array(Math.min(left, CHUNK_ROWS));
    const boxes = new Float64Array(Buffer.allocUnsafeSlow(32 * numbers.length).buffer);
    for (let filled = 0; filled < numbers.length; ) {
      const { block, firstRow, rows } = selections[selection];
      const taken = rows.subarray(done, done + numbers.length - filled);
      gatherBoxes(block.boxes, taken, firstRow, boxes.subarray(4 * filled), numbers.subarray(filled));
      filled += taken.length;
      done += taken.length;
      if (done === rows.length) [selection, done] = [selection + 1, 0];
    }
    yield { boxes: bytesOf(boxes), rowNumbers: bytesOf(numbers) };
  }
}

function gatherBoxes(
  source: Float64Array,
  rows: Uint32Array,
  firstRow: number,
  boxes: Float64Array,
  numbers: Uint32Array,
): void {
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    numbers[i] = firstRow + row;
    boxes[4 * i] = source[4 * row];
    boxes[4 * i + 1] = source[4 * row + 1];
    boxes[4 * i + 2] = source[4 * row + 2];
    boxes[4 * i + 3] = source[4 * row + 3];
  }
}

function recordLengths(records: Records, rows: Uint32Array): Uint32Array {
  return rows.map((row) => records.ends[row] - recordStart(records, row));
}

function* recordChunks(records: Records, rows: Uint32Array, lengths: Uint32Array): Generator<RowChunk> {
  for (let from = 0, to = 0; from < rows.length; from = to) {
    let size = 0;
    while (to < rows.length && to - from < CHUNK_ROWS && size < CHUNK_BYTES) size += lengths[to++];
    const bytes = Buffer.allocUnsafeSlow(size);
    for (let i = from, at = 0; i < to; i++) {
      at = copyBytes(records.bytes, records.ends[rows[i]] - lengths[i], records.ends[rows[i]], bytes, at);
    }
    yield { recordLengths: bytesOf(lengths.subarray(from, to)), records: bytes };
  }
}
