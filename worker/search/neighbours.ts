import { ground } from '../../geometry/ground.js';
import type { Metric } from '../../geometry/metric.js';
import { plane } from '../../geometry/plane.js';
import { hasPairs, type Refinement } from '../../shared/job/refinement.js';
import { NO_ROW } from '../../shared/table/batch.js';
import type { Marks, MatchList } from '../rows/matches.js';
import { SlotRows } from '../rows/slot-rows.js';
import { ALL_SLOTS, type SlotSpan, type Slots } from '../rows/slots.js';

/** The nearest right rows that are known so far, for some left slots. Each has `k` places, nearest first. */
export interface Neighbours {
  left: Slots;
  from: number;
  to: number;
  /** The slots of the rows that look for neighbours, in the order in which they do. */
  order: Uint32Array;
  k: number;
  /** How many of the places are matches. A further one shows whether some row ties with the last of them. */
  wanted: number;
  ground: boolean;
  /** A free place has the farthest distance that is allowed, and NO_ROW. */
  distances: Float64Array;
  numbers: Uint32Array;
  slots: Uint32Array;
}

export function metricOf(neighbours: Neighbours): Metric {
  return neighbours.ground ? ground : plane;
}

/** The pairs of slots that match because they are as near as the last neighbour, in the order of their left slots. */
export interface Ties {
  left: number[];
  right: number[];
  /** The first left slot that was not done. */
  next: number;
}

/**
 * Marks the neighbours of the left slots from `first` to where their ties end, and lists them as matches.
 * It takes only those in a span of right slots, and counts their slots from its start.
 */
export function listNeighbours(
  { from, k, wanted, distances, numbers, slots }: Neighbours,
  first: number,
  ties: Ties,
  marks: Marks,
  matches?: MatchList,
  { firstSlot, endSlot }: SlotSpan = ALL_SLOTS,
): void {
  const { left, right } = marks;
  for (let slot = first, tie = 0; slot < ties.next; slot++) {
    const end = (slot - from) * k + wanted;
    for (let place = end - wanted; place < end && numbers[place] !== NO_ROW; place++) {
      const other = slots[place];
      if (other < firstSlot || other >= endSlot) continue;
      if (left) left[slot] = 1;
      if (right) right[other - firstSlot] = 1;
      matches?.add(slot, other - firstSlot, distances[place]);
    }
    for (; tie < ties.left.length && ties.left[tie] === slot; tie++) {
      if (right) right[ties.right[tie] - firstSlot] = 1;
      matches?.add(slot, ties.right[tie] - firstSlot, distances[end]);
    }
  }
}

export function hasNeighboursIn(
  { from, to, k, numbers, slots }: Neighbours,
  { firstSlot, endSlot }: SlotSpan,
): boolean {
  for (let place = 0; place < (to - from) * k; place++) {
    if (numbers[place] !== NO_ROW && slots[place] >= firstSlot && slots[place] < endSlot) return true;
  }
  return false;
}

/** A semi or an anti join only asks whether a row has a neighbour. */
export function placesFor(
  { nearest = 1, keepsTies, how }: Refinement,
  rightRows: number,
): Pick<Neighbours, 'k' | 'wanted'> {
  const most = hasPairs(how) ? rightRows || 1 : 1;
  return { k: Math.min(most, keepsTies ? nearest + 1 : nearest), wanted: Math.min(most, nearest) };
}

/** Frees all places. Those of a row whose own distance is null get NaN, and the row does not search. */
export function clearPlaces(neighbours: Neighbours, { distance = Infinity, radiusSide }: Refinement): void {
  const { left, from, to, k, distances, numbers } = neighbours;
  numbers.fill(NO_ROW);
  distances.fill(radiusSide ? Infinity : distance);
  if (radiusSide !== 'left') return;
  const rows = new SlotRows(left);
  for (let slot = from; slot < to; slot++) {
    const radius = rows.radiusOf(slot);
    for (let place = (slot - from) * k, end = place + k; place < end; place++) distances[place] = radius;
  }
}
