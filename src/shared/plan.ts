import type { Box } from './box.js';

export type Axis = 'x' | 'y';

/** The axis that is cut into stripes. */
export type Partition = Axis;

/** Neighbouring stripes that one worker joins at a time: `from` up to, but not including, `to`. */
export interface Range {
  from: number;
  to: number;
  /** Its share of the job's estimated work, from 0 to 1. */
  share: number;
}

/** A worker numbers the stripes of a range in 16 bits. */
export const MAX_RANGE_STRIPES = 65_000;

export interface Plan {
  partition: Partition;
  sweep: Axis;
  /** Stripe `s` is [boundaries[s], boundaries[s + 1]). The first boundary is -Infinity and the last Infinity. */
  boundaries: Float64Array;
  /** The extent of the data without its far outliers. */
  core: Box;
  ranges: Range[];
}

/** What a worker needs of the plan to join one range. */
export interface RangePlan extends Omit<Plan, 'ranges'> {
  /** Where each range of the job starts, and then Infinity. */
  edges: Float64Array;
}

export function edgesOf({ boundaries, ranges }: Plan): Float64Array {
  return Float64Array.from([...ranges.map(({ from }) => boundaries[from]), Infinity]);
}

/** Its boundaries are those of the range's own stripes. */
export function planOfRange(plan: Plan, range: number): RangePlan {
  const { ranges, boundaries, ...common } = plan;
  const { from, to } = ranges[range];
  return { ...common, boundaries: boundaries.slice(from, to + 1), edges: edgesOf(plan) };
}

/** Where an axis's low bound lies in a box. Its high bound lies two places further. */
export function offsetOf(axis: Axis): number {
  return axis === 'x' ? 0 : 1;
}

export function otherAxis(axis: Axis): Axis {
  return axis === 'x' ? 'y' : 'x';
}
