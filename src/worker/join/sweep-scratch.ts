// How a lane's scratch space is laid out in the joining phase.
import { BOX_BYTES } from '../../shared/box.js';
import { ENTRY_BYTES } from '../../shared/footprint.js';
import { runBytes } from '../kernel.js';
import { alignUp } from '../memory/arena.js';

/** The sweep pauses after this many candidates, so that hits are settled while still in cache. */
export const STEP_CANDIDATES = 2048;
export const STEP_HITS = STEP_CANDIDATES + 16;

/** A stripe with more entries than this does not fit in the scratch space, and gets its own. */
export const SCRATCH_ENTRIES = 1 << 16;

/** The space that a stripe with this many entries is sorted in. */
export function stripeBytes(entries: number): number {
  return runBytes(entries) + ENTRY_BYTES * entries + 512;
}

const BYTES = {
  cursor: 64,
  columns: 64,
  outerHits: 4 * STEP_HITS,
  innerHits: 4 * STEP_HITS,
  outerMatches: 4 * STEP_HITS,
  innerMatches: 4 * STEP_HITS,
  outerBoxes: BOX_BYTES * STEP_HITS,
  innerBoxes: BOX_BYTES * STEP_HITS,
  /** The counts of the sort, or the rows of the occupancy filter. */
  table: 1 << 15,
  stripe: stripeBytes(SCRATCH_ENTRIES),
  stripeSlots: 4 * SCRATCH_ENTRIES,
  stripeBoxes: BOX_BYTES * SCRATCH_ENTRIES,
};

export type SweepScratch = Record<keyof typeof BYTES, number>;

export const SWEEP_SCRATCH_BYTES = Object.values(BYTES).reduce((total, bytes) => total + alignUp(bytes), 0);

export function layOutSweepScratch(start: number): SweepScratch {
  let next = start;
  const places = Object.entries(BYTES).map(([name, bytes]) => {
    next += alignUp(bytes);
    return [name, next - alignUp(bytes)];
  });
  return Object.fromEntries(places);
}
