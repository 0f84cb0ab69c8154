import { offsetOf, type RangePlan, rangesOfEmptyRows, reachOf } from '../../shared/job/plan.js';
import type { SlotRows } from './slot-rows.js';

/** A range as its rows see it. */
export interface Bounds {
  cutAt: number;
  reach: number;
  from: number;
  to: number;
  /** A row with no geometry is at home if its number, divided by `emptyEvery`, leaves `emptyRest`. */
  emptyEvery: number;
  emptyRest: number;
}

export function boundsOf({ cut, distance, edges }: RangePlan, range: number): Bounds {
  const { first, count } = rangesOfEmptyRows(edges);
  return {
    cutAt: offsetOf(cut),
    reach: reachOf(distance),
    from: edges[range],
    to: edges[range + 1],
    emptyEvery: count,
    emptyRest: range - first,
  };
}

/** A row's home is the range in which its first box starts. */
export function isAtHome(rows: SlotRows, row: number, bounds: Bounds): boolean {
  const { cutAt, reach, from, to } = bounds;
  rows.findBox(row);
  const low = rows.boxes[rows.at + cutAt] - reach;
  return Number.isNaN(low) ? rows.numberOf(row) % bounds.emptyEvery === bounds.emptyRest : low >= from && low < to;
}

/** For rows that are joined with all of the other side. */
export const EVERYWHERE: Bounds = { cutAt: 0, reach: 0, from: -Infinity, to: Infinity, emptyEvery: 1, emptyRest: 0 };

/** True if a row reaches no other range. */
export function liesWithin(rows: SlotRows, row: number, { cutAt, reach, from, to }: Bounds): boolean {
  const { boxes, at: first } = rows;
  for (let at = first + cutAt, end = first + 4 * (rows.endOf(row) - row); at < end; at += 4) {
    if (boxes[at] - reach < from || boxes[at + 2] + reach >= to) return false;
  }
  return true;
}
