// What a job costs in memory. Scans weigh their rows with it, and the coordinator fits the plan to its workers.
import { MemoryError } from '../errors.js';
import { formatSize } from '../runtime/sizes.js';

/** A box's copy in a stripe. */
export const ENTRY_BYTES = 16;

/** What a range adds to a box: its row's number, its marks, and its entries. */
export const RANGE_BOX_BYTES = 28;

/** A shape that is built takes about this many times the bytes of its WKB. */
export const SHAPE_GROWTH = 1.3;

/** A shape of more bytes, about 2,000 vertices, is not sent with its row. A pointer goes in its place. */
export const LARGE_SHAPE_BYTES = 40_000;

/** Past this, a range is cut in two, and the halves use the same memory in turn. */
export const MAX_RANGE_ENTRIES = 48_000_000;

/** A job's record has a commit for each range. */
export const MAX_RANGES = 2048;

/** This much is little beside what Node itself takes, so it is never refused. */
export const GRANTED_BYTES = 16 * 2 ** 20;

/** A sampled box is its four bounds and then the bytes that it stands for, or 0 for a further box of the same row. */
export const WEIGHED_BOX_WORDS = 5;

/** What the rows of a split take besides their block. */
export interface Footprint {
  /** Their shapes, once they are all built. */
  builtBytes: number;
  largeShapeBytes: number;
  /** Rows drawn evenly from the bytes that they take in a range. */
  weighed: Float64Array;
}

/** Points and rectangles are used as they are. */
export function builtBytesOf(wkbBytes: number, rows: number): number {
  return wkbBytes > 32 * rows ? SHAPE_GROWTH * wkbBytes : 0;
}

export function crowdedOut(limit: number): MemoryError {
  return new MemoryError(`Other jobs hold too much of the ${formatSize(limit)} that a worker may use.`);
}

/** The groups and the waiting results of all a worker's jobs go to the temporary folder beyond this. */
export function overflowBytes(memory: number): number {
  return memory / 8;
}

/** About the most rows, in bytes, that one task assembles, combines or encodes. It needs several times that. */
export function stepBytes(memory: number, threads: number): number {
  return Math.ceil(Math.min(2 ** 25, Math.max(2 ** 20, memory / threads / 16)));
}
