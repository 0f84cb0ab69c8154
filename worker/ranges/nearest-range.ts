// A nearest join of one range. The left rows that are at home in it search the right rows of that range, and then
// those of other ranges, closest first, until none can hold a nearer row. So no other range has to agree.

import type { JoinTask } from '../../shared/job/join-tasks.js';
import { offsetOf } from '../../shared/job/plan.js';
import { hasPairs, needsOverlap, type Refinement } from '../../shared/job/refinement.js';
import { BATCH_PAIRS } from '../../shared/table/batch.js';
import { measureOverlaps } from '../refine/overlaps.js';
import { type Bounds, boundsOf, liesWithin } from '../rows/bounds.js';
import { MatchList } from '../rows/matches.js';
import { SlotRows } from '../rows/slot-rows.js';
import { type SideRows, slotCount } from '../rows/slots.js';
import { searchNeighbours } from '../search/nearest-task.js';
import {
  clearPlaces,
  hasNeighboursIn,
  listNeighbours,
  type Neighbours,
  placesFor,
  type Ties,
} from '../search/neighbours.js';
import type { NeighbourSearch } from '../search/offers.js';
import { orderSeekers } from '../search/spatial-order.js';
import { findTies } from '../search/ties.js';
import { searchTrees } from '../search/trees.js';
import { nextRange } from './next-range.js';
import type { RangeContext, RangeWork } from './range-context.js';
import { joinAtHome, type RightPart, type RightParts } from './right-parts.js';

/** The neighbours that are held at once. With many left rows or a large K, the left rows go in portions. */
const MOST_PLACES = 1 << 23;
const LEAST_PLACES = 1 << 16;
const PLACE_BYTES = 16;

/** The left rows of one portion, and what they have found. */
interface Search {
  task: JoinTask;
  context: RangeContext;
  left: SideRows;
  leftMarks: Uint8Array | undefined;
  neighbours: Neighbours;
}

export async function nearestRange(task: JoinTask, context: RangeContext): Promise<RangeWork> {
  const { allotment, threads, signal } = context;
  const refinement = task.refinement as Refinement;
  const { k, wanted } = placesFor(refinement, task.rightRows);
  const bounds = boundsOf(task.plan, task.attempt.range);
  const affordable = Math.max(LEAST_PLACES, (task.plan.rangeBytes ?? Infinity) / PLACE_BYTES);
  let candidates = 0;
  const rows = await joinAtHome(task, context, async (leftRows, parts, leftMarks) => {
    const left = leftRows.slots;
    const portion = Math.min(slotCount(left), Math.ceil(Math.min(MOST_PLACES, affordable) / k));
    const places = {
      distances: allotment.array(Float64Array, portion * k),
      numbers: allotment.array(Uint32Array, portion * k),
      slots: allotment.array(Uint32Array, portion * k),
    };
    const order = allotment.array(Uint32Array, portion);
    for (let from = 0; from < slotCount(left); from += portion) {
      const to = Math.min(slotCount(left), from + portion);
      const seekers = await threads.run(orderSeekers, { left, from, to, bounds, order }, signal);
      const neighbours = {
        left,
        from,
        to,
        order: order.subarray(0, seekers),
        k,
        wanted,
        ground: refinement.ground,
        ...places,
      };
      clearPlaces(neighbours, refinement);
      const search = { task, context, left: leftRows, leftMarks, neighbours };
      candidates += await searchParts(search, parts);
      const seenTies = parts.ranges.length > 1 ? new Set<string>() : undefined;
      await parts.revisit(
        (span) => k > wanted || hasNeighboursIn(neighbours, span),
        (part) => addNeighbours(search, part, seenTies),
      );
      context.onProgress(to / slotCount(left));
    }
  });
  return { rows, candidates, seconds: { partition: 0, sweep: 0 } };
}

/** Returns how many pairs of rows were compared. */
async function searchParts(search: Search, parts: RightParts): Promise<number> {
  const { task, context, neighbours } = search;
  const { threads, signal } = context;
  let candidates = 0;
  const searchPart = async (part: RightPart): Promise<void> => {
    const common = searchOfPart(search, part);
    candidates += await searchTrees(await part.trees(), context, (own, signal) =>
      threads.run(searchNeighbours, { ...common, ...own, neighbours }, signal),
    );
  };
  await searchPart(parts.own);
  const question = {
    neighbours,
    cutAt: offsetOf(task.plan.cut),
    edges: task.plan.edges,
    rightExtent: task.rightExtent,
  };
  while (!context.rows.hasAll) {
    const next = await threads.run(nextRange, { ...question, visited: parts.ranges }, signal);
    if (!next) break;
    await parts.visit(next.range, next.window, searchPart);
  }
  return candidates;
}

/** Adds the matches whose right rows are in one part. */
async function addNeighbours(search: Search, part: RightPart, seenTies: Set<string> | undefined): Promise<void> {
  const { task, context, left, leftMarks, neighbours } = search;
  const { threads, results, signal } = context;
  const { k, wanted, from, to } = neighbours;
  const refinement = task.refinement as Refinement;
  const { how, measures } = refinement;
  const sides = [left, part.rows];
  const searches = (k > wanted ? await part.trees() : []).map((tree) => ({ ...searchOfPart(search, part), tree }));
  for (let first = from, step = Math.ceil(BATCH_PAIRS / k); first < to; ) {
    const question = { neighbours, searches, first, end: Math.min(to, first + step) };
    const found = k > wanted ? await threads.run(findTies, question, signal) : findTies(question);
    const ties = seenTies ? withoutRepeats(found, part, boundsOf(task.plan, part.range), seenTies) : found;
    const matches = new MatchList((ties.next - first) * k + ties.left.length, measures);
    listNeighbours(
      neighbours,
      first,
      ties,
      { left: leftMarks, right: part.marks },
      hasPairs(how) ? matches : undefined,
      part,
    );
    first = ties.next;
    const toMeasure = { matches: matches.view(), sides: sides.map(({ slots }) => slots), refinement };
    const measured = needsOverlap(measures) ? await threads.run(measureOverlaps, toMeasure, signal) : toMeasure.matches;
    await results.add(measured, sides, signal);
  }
}

function searchOfPart(
  { task, left }: Search,
  { rows, firstSlot }: RightPart,
): Omit<NeighbourSearch, 'tree' | 'neighbours'> {
  const refinement = task.refinement as Refinement;
  const tables = refinement.on ? [left.tables, rows.tables] : [];
  return { right: rows.slots, firstSlot, isSelfJoin: !task.right, refinement, tables };
}

/** A right row that lies in several ranges may tie in each of them. */
function withoutRepeats(ties: Ties, part: RightPart, bounds: Bounds, seen: Set<string>): Ties {
  const rows = new SlotRows(part.rows.slots);
  const isNew = ties.right.map((slot, tie) => {
    const row = slot - part.firstSlot;
    rows.findBox(row);
    if (liesWithin(rows, row, bounds)) return true;
    const { size } = seen;
    return seen.add(`${ties.left[tie]} ${rows.numberOf(row)}`).size > size;
  });
  return {
    left: ties.left.filter((_, tie) => isNew[tie]),
    right: ties.right.filter((_, tie) => isNew[tie]),
    next: ties.next,
  };
}
