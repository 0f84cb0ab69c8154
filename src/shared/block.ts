import type { Records } from './records.js';

/** Rows of one side, as columns on shared memory. A job's needs decide which columns there are. */
export interface Block {
  /** Four bounds a row. A row with no geometry has NaN. */
  boxes: Float64Array;
  /** The cells that the output needs. */
  records?: Records;
}

export function rowsIn(block: Block): number {
  return block.boxes.length / 4;
}

export function bytesIn({ boxes, records }: Block): number {
  return boxes.byteLength + (records ? records.bytes.byteLength + records.ends.byteLength : 0);
}
