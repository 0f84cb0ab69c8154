import { offsetOf, type Plan, type Range } from '../../shared/plan.js';
import { lastAtMost } from '../../shared/search.js';
import { sharedArray } from '../../shared/shared-memory.js';
import { keyOf, MaxKey, scaleFor } from './entry.js';

const CELLS_PER_STRIPE = 8;

/** The stripes of one range, numbered from 0, as tables for the partition loops. */
export interface Stripes {
  count: number;
  /** The places in a box of the low bounds on the axis that is cut, and on the other. */
  cutAt: number;
  alongAt: number;
  /** The range is [low, high). */
  low: number;
  high: number;
  /** Where each stripe starts, and then Infinity: the last stripe takes whatever reaches beyond the range. */
  starts: Float64Array;
  /** For each stripe, the origin and scale of its cross keys. */
  crossKeys: Float64Array;
  sweepOrigin: number;
  sweepScale: number;
  /** Even cells over the range, each with the first stripe that reaches it. They spare a binary search. */
  cells: Uint16Array;
  cellOrigin: number;
  cellScale: number;
}

export function tabulateStripes(plan: Plan, { from, to }: Range): Stripes {
  const count = to - from;
  const cutAt = offsetOf(plan.partition);
  const alongAt = 1 - cutAt;
  const edge = (s: number): number => {
    const boundary = plan.boundaries[from + s];
    return Number.isFinite(boundary) ? boundary : plan.core[boundary < 0 ? cutAt : cutAt + 2];
  };

  const starts = sharedArray(Float64Array, count + 1);
  starts.set(plan.boundaries.subarray(from, to));
  starts[count] = Infinity;
  const crossKeys = sharedArray(Float64Array, 2 * count);
  for (let s = 0; s < count; s++) {
    crossKeys[2 * s] = edge(s);
    crossKeys[2 * s + 1] = scaleFor(edge(s), edge(s + 1), MaxKey.Cross);
  }

  const lastCell = CELLS_PER_STRIPE * count;
  const cellScale = scaleFor(edge(0), edge(count), lastCell);
  const cells = sharedArray(Uint16Array, lastCell + 2);
  for (let s = 1; s < count; s++) cells[keyOf(starts[s], edge(0), cellScale, lastCell) + 1] = s;
  for (let cell = 1; cell < cells.length; cell++) cells[cell] ||= cells[cell - 1];

  return {
    count,
    cutAt,
    alongAt,
    low: plan.boundaries[from],
    high: plan.boundaries[to],
    starts,
    crossKeys,
    sweepOrigin: plan.core[alongAt],
    sweepScale: scaleFor(plan.core[alongAt], plan.core[alongAt + 2], MaxKey.Sweep),
    cells,
    cellOrigin: edge(0),
    cellScale,
  };
}

/** The stripe that holds `value`, given the cell that does. */
export function stripeIn(starts: Float64Array, cells: Uint16Array, cell: number, value: number): number {
  let stripe = cells[cell];
  // Arithmetic in place of a branch that the processor would often guess wrong.
  stripe += +(value >= starts[stripe + 1]);
  return value < starts[stripe + 1] ? stripe : lastAtMost(starts, value, stripe, cells[cell + 1]);
}
