// The forward-scan plane sweep. Of two boxes that meet along the sweep axis, one starts first.
// That one is the "outer" entry, and it scans the "inner" entries that start within it.
// Each side takes a turn as the outer one, which lets any run of outer entries go to any thread.
import { Entry } from './entry.js';

/** Which side is outer. On equal keys the left goes first. In `within`, a run meets itself. */
export type Turn = 'left' | 'right' | 'within';

/** Sorted runs of entries, as word offsets. The sweep advances `outer` and `inner` as it goes. */
export interface Slice {
  turn: Turn;
  outer: number;
  outerEnd: number;
  inner: number;
  innerEnd: number;
}

/** The pairs of entries whose keys meet, and the number that were compared to find them. */
export interface Hits {
  /** The outer and the inner offset of each hit. */
  offsets: Int32Array;
  length: number;
  candidates: number;
}

/** A sweep pauses after this many candidates, so that hits are settled while still in cache. */
export const CANDIDATES_PER_STEP = 8192;

/** Sweeps until the slice is done or the step is. `hits` needs room for a step and for one whole inner run. */
export function sweepStep(outerEntries: Int32Array, innerEntries: Int32Array, slice: Slice, hits: Hits): void {
  const { outerEnd, innerEnd } = slice;
  const { offsets } = hits;
  const within = slice.turn === 'within';
  const tie = slice.turn === 'right' ? 1 : 0;
  let { outer, inner } = slice;
  let length = 0;
  let scanned = 0;
  for (; outer < outerEnd && scanned < Entry.Words * CANDIDATES_PER_STEP; outer += Entry.Words) {
    const start = outerEntries[outer + Entry.Low] + tie;
    if (within) inner = outer + Entry.Words;
    else while (inner < innerEnd && innerEntries[inner + Entry.Low] < start) inner += Entry.Words;

    const high = outerEntries[outer + Entry.High];
    const crossLow = outerEntries[outer + Entry.Cross] & 0xffff;
    const crossHigh = outerEntries[outer + Entry.Cross] >> 16;
    let ahead = inner;
    for (; ahead < innerEnd && innerEntries[ahead + Entry.Low] <= high; ahead += Entry.Words) {
      const cross = innerEntries[ahead + Entry.Cross];
      // Always write, and keep what was written only if neither difference is negative: no branch to guess.
      offsets[length] = outer;
      offsets[length + 1] = ahead;
      length += 2 & ~(((crossHigh - (cross & 0xffff)) | ((cross >> 16) - crossLow)) >> 31);
    }
    scanned += ahead - inner;
  }
  slice.outer = outer;
  slice.inner = inner;
  hits.length = length;
  hits.candidates = scanned / Entry.Words;
}
