// From a stripe's scattered entries to sorted runs, and the slices that sweep them.
import { BOX_BYTES } from '../../shared/box.js';
import { Entry, type Kernel, runBytes } from '../kernel.js';
import { alignUp } from '../memory/arena.js';
import type { Striped } from './partition-range.js';
import { isCrowded, rekey } from './rekey.js';
import { type Run, type Slice, slicesOf } from './slices.js';
import type { SweepScratch } from './sweep-scratch.js';
import type { Tactics } from './tactics.js';
import { fetchBoxes } from './ties.js';

/** What a thread works with in the joining phase. */
export interface Bench {
  kernel: Kernel;
  buffer: SharedArrayBuffer;
  scratch: SweepScratch;
  /** Left and right, or the one side of a self join. */
  sides: Striped[];
  sweepAt: number;
}

export interface Prepared {
  slices: Slice[];
  /** The tactics that were used in the end, and the entries that the filter left. */
  tactics: Tactics;
  entries: number;
}

/** The same arguments give the same runs, so a stripe can be prepared again for slices that were left. */
export function prepareStripe(
  bench: Bench,
  stripe: number,
  sizes: number[],
  space: number,
  tactics: Tactics,
): Prepared {
  const { kernel, buffer, scratch, sides } = bench;
  let spare = space;
  const runs = sides.map(({ directories, bundles }, side): Run => {
    const run = { at: spare - space, count: sizes[side] };
    kernel.gatherStripe(directories, bundles, stripe, spare);
    spare += alignUp(runBytes(run.count));
    return run;
  });
  if (tactics.filter && runs.length === 2 && !filterRuns(bench, runs, space))
    return { slices: [], tactics, entries: 0 };
  if (tactics.fetchAll) fetchAllBoxes(bench, runs, space);

  const sort = (): void => {
    for (const { at, count } of runs) kernel.sortEntries(space + at, count, spare, scratch.table);
  };
  sort();
  const views = runs.map(({ at, count }, side) => ({
    entries: new Int32Array(buffer, space + at, Entry.Words * count),
    slots: sides[side].slots,
  }));
  if (views.every(({ entries }) => isCrowded(entries))) {
    // New keys are made from the slots, which fetching replaces.
    if (tactics.fetchAll) return prepareStripe(bench, stripe, sizes, space, { ...tactics, fetchAll: false });
    rekey(views, bench.sweepAt);
    sort();
  }
  for (const { at, count } of runs) kernel.indexRun(space + at, count);
  return { slices: slicesOf(runs), tactics, entries: runs.reduce((entries, { count }) => entries + count, 0) };
}

/** Returns false if nothing is left. */
function filterRuns({ kernel, scratch }: Bench, runs: Run[], space: number): boolean {
  const filter = (run: Run, other: Run): boolean => {
    run.count = kernel.filterEntries(space + run.at, run.count, space + other.at, other.count, scratch.table);
    return run.count > 0;
  };
  const [smaller, larger] = runs[0].count <= runs[1].count ? runs : runs.toReversed();
  return filter(larger, smaller) && filter(smaller, larger);
}

/** Before they are sorted, entries are in file order, in which their boxes come from memory fastest. */
function fetchAllBoxes({ kernel, buffer, scratch, sides }: Bench, runs: Run[], space: number): void {
  let first = 0;
  runs.forEach(({ at, count }, side) => {
    const entries = new Uint32Array(buffer, space + at, Entry.Words * count);
    const boxes = new Float64Array(buffer, scratch.stripeBoxes + BOX_BYTES * first, 4 * count);
    fetchBoxes(sides[side].slots, entries, Entry.Words, count, boxes);
    kernel.renumberEntries(space + at, count, first, scratch.stripeSlots);
    first += count;
  });
}
