// The filter step of the stream plan, on one thread: a portion's boxes are cut into the held side's stripes and swept.
import { ENTRY_BYTES } from '../../shared/job/footprint.js';
import { kernelOn } from '../kernel/kernel.js';
import { slotsOfBlock } from '../rows/slots.js';
import type { PairSink } from '../sweep/pair-collector.js';
import type { Striped } from '../sweep/partition-range.js';
import { partitionSlots } from '../sweep/partition-task.js';
import { areRunsCrowded, prepareStripe } from '../sweep/prepare-stripe.js';
import { addSlices, type Run, type Slice } from '../sweep/slices.js';
import { layOutSweepScratch } from '../sweep/sweep-scratch.js';
import { Sweeper } from '../sweep/sweeper.js';
import type { Workbench } from '../sweep/workbench.js';
import { type HeldStripes, inLane, type Lane } from './held-stripes.js';

/** About a quarter of a second. */
const MAX_CANDIDATES = 1 << 28;

export interface Swept {
  pairs: number;
  candidates: number;
  /** True if it stayed far below its limits. */
  isLight: boolean;
}

/**
 * Gives `sink` the pairs of a box, counted from the first, and a held slot. Returns nothing if there are more than
 * `mostPairs`, or if the boxes are too much work for one task.
 */
export function sweepPortion(
  boxes: Float64Array,
  held: HeldStripes,
  sink: PairSink | undefined,
  mostPairs: number,
): Swept | undefined {
  return inLane(held, (lane) => {
    const { arena, stripes } = held;
    const { buffer } = arena;
    const striped = stripePortion(boxes, held, lane);
    if (!striped) return undefined;
    const scratch = layOutSweepScratch(lane.scratch);
    const own = {
      kernel: kernelOn(arena),
      buffer,
      words: new Int32Array(buffer),
      scratch,
      sides: [striped, held.striped],
    };
    const bench: Workbench = Object.assign(own, held.plan);
    const sweeper = new Sweeper(bench, sink);
    const [sizes, heldSizes, runs] = [lane.sizes, held.striped.sizes, held.runs].map(
      (at) => new Uint32Array(buffer, at, stripes),
    );
    const mostCandidates = mostPairs < Infinity ? MAX_CANDIDATES : Infinity;
    for (let stripe = 0; stripe < stripes; stripe++) {
      if (sizes[stripe] === 0 || heldSizes[stripe] === 0) continue;
      const { slices, space } = slicesOf(bench, lane, stripe, sizes[stripe], {
        at: runs[stripe],
        count: heldSizes[stripe],
      });
      for (const slice of slices) {
        for (let isDone = false; !isDone; ) {
          isDone = sweeper.step(slice, space);
          if ((sink && sweeper.pairs > mostPairs) || sweeper.candidates > mostCandidates) return undefined;
        }
      }
    }
    const { pairs, candidates } = sweeper;
    return { pairs, candidates, isLight: (!sink || 4 * pairs < mostPairs) && 4 * candidates < MAX_CANDIDATES };
  });
}

function stripePortion(boxes: Float64Array, { arena, table, stripes }: HeldStripes, lane: Lane): Striped | undefined {
  const slots = slotsOfBlock({ boxes }, 0);
  const { at: free, bytes } = lane.bundles;
  const claims = new Int32Array(1);
  const { directories, done } = partitionSlots({
    arena,
    table,
    stripes,
    slots,
    claims,
    scratch: lane.scratch,
    free,
    freeEnd: free + bytes,
  });
  if (!done) return undefined;
  const kernel = kernelOn(arena);
  new Uint32Array(arena.buffer, lane.directories, directories.length).set(directories);
  new Uint32Array(arena.buffer, lane.sizes, stripes).fill(0);
  for (const directory of directories) kernel.addDirectory(directory, stripes, lane.sizes);
  return { slots, directories: lane.directories, bundles: directories.length, sizes: lane.sizes };
}

function slicesOf(
  bench: Workbench,
  lane: Lane,
  stripe: number,
  count: number,
  held: Run,
): { slices: Slice[]; space: number } {
  const { kernel, scratch, sides } = bench;
  const run = { at: lane.stripe.at + ENTRY_BYTES * count, count };
  kernel.gatherStripe(sides[0].directories, sides[0].bundles, stripe, run.at);
  kernel.sortEntries(run.at, count, lane.stripe.at, scratch.table);
  // New keys would change the held run, so a crowded stripe is prepared afresh for both sides.
  if (areRunsCrowded(bench, [run, held], 0))
    return {
      ...(prepareStripe(bench, stripe, [count, held.count], lane.stripe) as { slices: Slice[] }),
      space: lane.stripe.at,
    };
  kernel.indexRun(run.at, count);
  const slices: Slice[] = [];
  addSlices(slices, run, held);
  return { slices, space: 0 };
}
