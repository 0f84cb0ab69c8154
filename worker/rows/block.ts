import type { Column } from '../../shared/table/column.js';

/** The geometry of some rows of one side, on shared memory. */
export interface Block {
  /** Four bounds a box. A row may have several boxes, and a row with no geometry has one of NaN. */
  boxes: Float64Array;
  /** The row of each box, counted in the block. Without it, each box has a row in `shapes` and in the columns. */
  rows?: Uint32Array;
  /** The number of its rows, if a filter has left some of them with no box. */
  length?: number;
  /** Plain WKB, or a ShortShape. Without it, each row is its box. */
  shapes?: Packed;
  /** For each box, its row's own distance, or NaN if that is null. */
  radii?: Float64Array;
}

/** Runs of bytes, as a column of Arrow has them. */
export interface Packed {
  values: Uint8Array;
  offsets: Uint32Array;
}

/** The lengths of what may stand in `shapes` in place of WKB. No WKB with a vertex has one of them. */
export const enum ShortShape {
  /** The row is its box. */
  None = 0,
  /** x and y, as doubles. */
  Point = 16,
  /** Three doubles that say where a large shape is kept. */
  Pointer = 24,
  /** Its four bounds. */
  Box = 32,
}

/** The WKB of a point with only x and y, and where x stands in it. */
export const enum WkbPoint {
  Bytes = 21,
  X = 5,
}

/** What a scan keeps of a split. */
export interface ScannedRows {
  block: Block;
  /** Those that the output needs. */
  columns?: Column[];
  /** As in Split. */
  rowsBefore?: number;
}

export function boxesIn(block: Block): number {
  return block.boxes.length / 4;
}

/** The place of the column whose bytes are the block's shapes too, or -1. */
export function columnOfShapes({ block: { shapes }, columns = [] }: ScannedRows): number {
  if (!shapes) return -1;
  return columns.findIndex(
    ({ offsets, values }) => offsets && startTogether(offsets, shapes.offsets) && startTogether(values, shapes.values),
  );
}

function startTogether(a: ArrayBufferView, b: ArrayBufferView): boolean {
  return a.buffer === b.buffer && a.byteOffset === b.byteOffset;
}
