// A join of one range that keeps each left row's largest overlap. A row may lie in several ranges, so its home pulls
// the right rows that it meets in the others, and decides alone.
import { freshRoom } from '../../formats/columns/room.js';
import { type Box, emptyBox, union } from '../../shared/job/box.js';
import type { JoinTask } from '../../shared/job/join-tasks.js';
import type { Refinement } from '../../shared/job/refinement.js';
import { lastAtMost } from '../../shared/runtime/search.js';
import { BATCH_PAIRS } from '../../shared/table/batch.js';
import { LargestOverlaps } from '../refine/largest-overlaps.js';
import { type Bounds, boundsOf, isAtHome } from '../rows/bounds.js';
import { type Matches, MatchList } from '../rows/matches.js';
import { SlotRows } from '../rows/slot-rows.js';
import { type Slots, slotCount } from '../rows/slots.js';
import { listMeetingRows } from '../search/meeting-rows.js';
import type { RangeContext, RangeWork } from './range-context.js';
import { refineBatch } from './refine-batch.js';
import { joinAtHome, type RightPart } from './right-parts.js';

/** The left slots whose best matches are held at once. */
const PORTION_SLOTS = 1 << 19;

export async function largestOverlapRange(task: JoinTask, context: RangeContext): Promise<RangeWork> {
  const { threads, results, signal } = context;
  const refinement = { ...(task.refinement as Refinement), bothWays: false };
  const bounds = boundsOf(task.plan, task.attempt.range);
  let candidates = 0;
  const rows = await joinAtHome(task, context, async (leftRows, parts, leftMarks) => {
    const left = leftRows.slots;
    for (let first = 0; first < slotCount(left); first += PORTION_SLOTS) {
      const end = Math.min(slotCount(left), first + PORTION_SLOTS);
      const largest = new LargestOverlaps(first, end, refinement.measures, freshRoom);
      const search = async (part: RightPart): Promise<void> => {
        const common = { left, bounds, trees: await part.trees(), isSelfJoin: !task.right };
        const offers = { add: async (matches: Matches) => largest.offer(matches, part.rows.slots, part.firstSlot) };
        const given = { refinement, marks: { left: leftMarks } };
        for (let from = first; from < end && common.trees.length > 0; ) {
          const question = { ...common, from, to: Math.min(end, from + BATCH_PAIRS) };
          const { pairs, next } = await threads.run(listMeetingRows, question, signal);
          candidates += pairs.left.length;
          await refineBatch(pairs, given, [leftRows, part.rows], { threads, results: offers }, signal);
          from = next;
          if (part === parts.own) context.onProgress(from / slotCount(left));
        }
      };
      await search(parts.own);
      for (const [range, window] of context.rows.hasAll ? [] : windowsOf(left, first, end, bounds, task.plan.edges))
        if (range !== task.attempt.range) await parts.visit(range, window, search);
      await parts.revisit(
        (span) => largest.hasWinnersIn(span),
        (part) => {
          const winners = largest.finish(part.marks, part, new MatchList(end - first, refinement.measures));
          return results.add(winners.view(), [leftRows, part.rows], signal);
        },
      );
    }
  });
  return { rows, candidates, seconds: { partition: 0, sweep: 0 } };
}

/** For each range that the rows at home reach beyond it, the box in which they do. */
function windowsOf(slots: Slots, from: number, to: number, bounds: Bounds, edges: Float64Array): Map<number, Box> {
  const rows = new SlotRows(slots);
  const windows = new Map<number, Box>();
  const { cutAt } = bounds;
  for (let slot = from, end = rows.endOf(to - 1); slot < end; slot++) {
    if (!isAtHome(rows, rows.rowOf(slot), bounds)) continue;
    rows.findBox(slot);
    const { boxes, at } = rows;
    if (!(boxes[at + cutAt] < bounds.from || boxes[at + cutAt + 2] >= bounds.to)) continue;
    const box: Box = [boxes[at], boxes[at + 1], boxes[at + 2], boxes[at + 3]];
    const [first, last] = [cutAt, cutAt + 2].map((bound) => lastAtMost(edges, box[bound], 0, edges.length - 2));
    for (let range = first; range <= last; range++) windows.set(range, union(windows.get(range) ?? emptyBox(), box));
  }
  return windows;
}
