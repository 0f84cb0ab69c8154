// What one thread does in the joining phase: claim a stripe, sort it, sweep it, and again.
// A task is short. It hands back the slices that it did not finish, and other threads share them.
import type { Batch } from '../../shared/batch.js';
import { Entry } from './entry.js';
import { orderWithinPairs, PairCollector } from './pair-collector.js';
import { isCrowded, rekey } from './rekey.js';
import { type Matches, settleHits } from './settle.js';
import type { Slots } from './slots.js';
import { sortEntries } from './sort.js';
import { CANDIDATES_PER_STEP, type Hits, type Slice, sweepStep } from './sweep.js';

/** About 20 ms of sweeping. Sorting an entry counts as `ENTRY_WORK` candidates. */
const TASK_WORK = 8_000_000;
const ENTRY_WORK = 8;
const TASK_PAIRS = 1 << 19;

/** One side of a range, in stripes. */
export interface Striped {
  slots: Slots;
  entries: Int32Array;
  /** Each stripe's first entry, and then the number of entries. */
  starts: Uint32Array;
}

export interface SweepTask {
  /** Left and right, or the one side of a self join. */
  sides: Striped[];
  sweepAt: number;
  /** The next stripe that no thread has claimed. */
  claims: Int32Array;
  /** Work that an earlier task left, to be done first. */
  slice?: Slice;
  keepPairs: boolean;
}

export interface SweepResult {
  pairs: number;
  candidates: number;
  batches: Batch[];
  unfinished: Slice[];
}

const scratch = {
  spare: new Int32Array(0),
  hits: { offsets: new Int32Array(0), length: 0, candidates: 0 } as Hits,
  matches: { slots: new Int32Array(0), length: 0 } as Matches,
};

export function dropSweepScratch(): void {
  scratch.spare = scratch.hits.offsets = scratch.matches.slots = new Int32Array(0);
}

export function sweepStripes({ sides, sweepAt, claims, slice: first, keepPairs }: SweepTask): SweepResult {
  const [left, right = left] = sides;
  const { hits, matches } = scratch;
  const collector = keepPairs ? new PairCollector() : undefined;
  const slices = first ? [first] : [];
  let pairs = 0;
  let candidates = 0;
  let entries = 0;
  while (candidates + ENTRY_WORK * entries < TASK_WORK && !(collector && pairs >= TASK_PAIRS)) {
    const slice = slices.at(-1);
    if (!slice) {
      const stripe = Atomics.add(claims, 0, 1);
      if (stripe >= left.starts.length - 1) break;
      if (sides.some(({ starts }) => starts[stripe] === starts[stripe + 1])) continue;
      entries += sortStripe(sides, stripe, sweepAt);
      slices.push(...slicesOf(sides, stripe));
      continue;
    }
    const [outer, inner] = slice.turn === 'right' ? [right, left] : [left, right];
    makeRoomForStep(slice);
    sweepStep(outer.entries, inner.entries, slice, hits);
    settleHits(outer.entries, inner.entries, outer.slots, inner.slots, hits, matches);
    collector?.add(matches, outer === left);
    pairs += matches.length / 2;
    candidates += hits.candidates;
    if (slice.outer === slice.outerEnd) slices.pop();
  }
  const batches = collector?.finish() ?? [];
  if (sides.length === 1) batches.forEach(orderWithinPairs);
  return { pairs, candidates, batches, unfinished: slices };
}

/** Returns the number of entries. */
function sortStripe(sides: Striped[], stripe: number, sweepAt: number): number {
  const runs = sides.map(({ entries, starts, slots }) => ({
    entries: entries.subarray(Entry.Words * starts[stripe], Entry.Words * starts[stripe + 1]),
    slots,
  }));
  const sort = (): void => {
    for (const { entries } of runs) {
      if (scratch.spare.length < entries.length) scratch.spare = new Int32Array(2 * entries.length);
      sortEntries(entries, scratch.spare);
    }
  };
  sort();
  if (runs.every(({ entries }) => isCrowded(entries))) {
    rekey(runs, sweepAt);
    sort();
  }
  return runs.reduce((total, { entries }) => total + entries.length / Entry.Words, 0);
}

function slicesOf(sides: Striped[], stripe: number): Slice[] {
  const slice = (turn: Slice['turn'], outer: Striped, inner: Striped): Slice => ({
    turn,
    outer: Entry.Words * outer.starts[stripe],
    outerEnd: Entry.Words * outer.starts[stripe + 1],
    inner: Entry.Words * inner.starts[stripe],
    innerEnd: Entry.Words * inner.starts[stripe + 1],
  });
  const [left, right] = sides;
  return right ? [slice('left', left, right), slice('right', right, left)] : [slice('within', left, left)];
}

function makeRoomForStep({ inner, innerEnd }: Slice): void {
  const needed = 2 * (CANDIDATES_PER_STEP + (innerEnd - inner) / Entry.Words + 1);
  if (scratch.hits.offsets.length >= needed) return;
  scratch.hits.offsets = new Int32Array(2 * needed);
  scratch.matches.slots = new Int32Array(2 * needed);
}

/** Cuts a slice in two, if it has more than one outer entry. */
export function halve(slice: Slice): Slice[] {
  const middle = slice.outer + Entry.Words * Math.floor((slice.outerEnd - slice.outer) / Entry.Words / 2);
  if (middle === slice.outer) return [slice];
  return [
    { ...slice, outerEnd: middle },
    { ...slice, outer: middle },
  ];
}
