// Finds the matches of a portion by the sweep and the refinement.
import type { Room } from '../../formats/columns/room.js';
import type { PairConditions } from '../../shared/expression/condition.js';
import { seeksOneMatch } from '../../shared/job/refinement.js';
import { LargestOverlaps } from '../refine/largest-overlaps.js';
import { PairFilter } from '../refine/pair-filter.js';
import { refine } from '../refine/refine-task.js';
import { type Marks, MatchList } from '../rows/matches.js';
import { SlotRows } from '../rows/slot-rows.js';
import { type Slots, slotCount } from '../rows/slots.js';
import type { PairSink } from '../sweep/pair-collector.js';
import type { HeldStripes } from './held-stripes.js';
import { sortByLeft } from './order-matches.js';
import {
  type HeldWindow,
  isOneRow,
  PORTION_MILLISECONDS,
  type PortionMatches,
  type PortionTask,
  rowStartFrom,
  sidesOfPortion,
} from './portion.js';
import { type Swept, sweepPortion } from './sweep-portion.js';

/** With this many pairs of boxes for each row, a semi or an anti join does better to search for one match. */
const CROWDED_PAIRS = 16;

class PairList implements PairSink {
  count = 0;
  streamed: Uint32Array;
  held: Uint32Array;
  private readonly from: number;
  private readonly window: HeldWindow | undefined;
  private readonly room: Room;

  constructor({ from, to, window }: PortionTask, room: Room) {
    const capacity = 2 * (to - from);
    this.from = from;
    this.window = window;
    this.room = room;
    this.streamed = room.array(Uint32Array, capacity);
    this.held = room.array(Uint32Array, capacity);
  }

  add(streamed: Uint32Array, held: Uint32Array, count: number): void {
    if (this.count + count > this.held.length) {
      [this.streamed, this.held] = [this.streamed, this.held].map((full) => {
        const grown = this.room.array(Uint32Array, 4 * (this.count + count));
        grown.set(full);
        return grown;
      });
    }
    const { streamed: ownStreamed, held: ownHeld, count: first, from } = this;
    for (let i = 0; i < count; i++) {
      ownStreamed[first + i] = from + streamed[i];
      ownHeld[first + i] = held[i];
    }
    if (this.window) this.keepWithin(this.window, first + count);
    else this.count += count;
  }

  /** Takes those of the new pairs, which lie before `end`, whose held slot is in the window. */
  private keepWithin({ from, to }: HeldWindow, end: number): void {
    const { streamed, held } = this;
    for (let i = this.count; i < end; i++) {
      if (held[i] < from || held[i] >= to) continue;
      streamed[this.count] = streamed[i];
      held[this.count++] = held[i];
    }
  }
}

export function matchPortion(task: PortionTask, slots: Slots, marks: Marks, room: Room): PortionMatches {
  const { rows, from, to, held, refinement } = task;
  const pairs = new PairList(task, room);
  const swept = sweepBoxes(task, pairs);
  if (!swept) return { matches: new MatchList(0), next: from, candidates: 0 };
  if (task.isSelfJoin) dropMirrored(pairs, slots, held.slots, refinement?.bothWays ?? false);
  if (refinement?.on) dropFailing(pairs, task, refinement.on);
  let [streamed, others] = [pairs.streamed, pairs.held].map((column) => column.subarray(0, pairs.count));
  // In the order of their rows, shapes are built once each, and the work can stop between two rows.
  const mayStop = rows.block.shapes !== undefined;
  if (mayStop) ({ left: streamed, right: others } = sortByLeft({ left: streamed, right: others }, from, to, room));
  const [left, right] = held.side === 'right' ? [streamed, others] : [others, streamed];
  const matches = new MatchList(pairs.count + to - from, refinement?.measures, room);
  // Each window sweeps the same candidates.
  const candidates = task.window?.from ? 0 : swept.candidates;
  const { isLight } = swept;
  if (!refinement) {
    matches.left.set(left);
    matches.right.set(right);
    matches.count = pairs.count;
    return { matches, next: to, candidates, isLight };
  }
  const deadline = performance.now() + PORTION_MILLISECONDS;
  const rowAt = (pair: number): number => rows.block.rows?.[streamed[pair]] ?? streamed[pair];
  const isTimeUp = (done: number): boolean =>
    mayStop && rowAt(done) !== rowAt(done - 1) && performance.now() > deadline;
  const sides = held.side === 'right' ? [slots, held.slots] : [held.slots, slots];
  const tables = refinement.on && sidesOfPortion(task).map((side) => side.tables);
  const done = refine(
    { pairs: { left, right }, sides, tables, refinement: { ...refinement, bothWays: false }, marks },
    matches,
    isTimeUp,
  );
  return {
    matches,
    next: done < pairs.count ? rowStartFrom(rows.block, streamed[done - 1] + 1) : to,
    candidates,
    isLight,
  };
}

/** The streamed side is the left. */
export function largestOverlapsOfPortion(task: PortionTask, slots: Slots, marks: Marks, room: Room): PortionMatches {
  const all = matchPortion(task, slots, { left: marks.left }, room);
  const largest = new LargestOverlaps(task.from, all.next, task.refinement?.measures, room);
  largest.offer(all.matches.view(), task.held.slots);
  return { ...all, matches: largest.finish(marks.right) };
}

/** Without a sink, the pairs are only counted. */
export function sweepBoxes(task: PortionTask, sink?: PairSink): Swept | undefined {
  const { rows, from, to, held } = task;
  const boxes = rows.block.boxes.subarray(4 * from, 4 * to);
  return sweepPortion(boxes, held.stripes as HeldStripes, sink, mostPairsOf(task, sink !== undefined));
}

function mostPairsOf(task: PortionTask, keepsPairs: boolean): number {
  const { from, to, held, window, limits, refinement } = task;
  if (isOneRow(task.rows.block, from, to)) {
    // A row's largest overlap is chosen among all its matches at once.
    return keepsPairs && !window && !refinement?.largestOverlap ? limits.rowPairs : Infinity;
  }
  const rows = to - from + (held.side === 'left' ? slotCount(held.slots) : 0);
  return refinement && seeksOneMatch(refinement) ? Math.min(limits.pairs, CROWDED_PAIRS * rows) : limits.pairs;
}

function dropFailing(pairs: PairList, task: PortionTask, on: PairConditions): void {
  const [streamed, held] = [pairs.streamed, pairs.held].map((column) => column.subarray(0, pairs.count));
  const [left, right] = task.held.side === 'right' ? [streamed, held] : [held, streamed];
  pairs.count = new PairFilter(on, sidesOfPortion(task)).keepByCells({ left, right });
}

/** A self join meets each pair from both its rows, and each row meets itself. */
function dropMirrored(pairs: PairList, streamedSlots: Slots, heldSlots: Slots, keepsBoth: boolean): void {
  const [own, other] = [new SlotRows(streamedSlots), new SlotRows(heldSlots)];
  const { streamed, held, count } = pairs;
  pairs.count = 0;
  for (let i = 0; i < count; i++) {
    const order = other.numberOf(held[i]) - own.numberOf(streamed[i]);
    if (order === 0 || (order < 0 && !keepsBoth)) continue;
    streamed[pairs.count] = streamed[i];
    held[pairs.count++] = held[i];
  }
}
