import type { Box } from './box.js';

export type Axis = 'x' | 'y';

/** Stripes that cut x or y, a grid that cuts both, or no cut at all. */
export const PARTITIONS = ['x', 'y', 'grid', 'none'] as const;
export type Partition = (typeof PARTITIONS)[number];

export const SWEEPS = ['x', 'y', 'auto'] as const;
export type Sweep = (typeof SWEEPS)[number];

/** The ways to report a pair only once. */
export const DUPLICATES = ['reference-point', 'mini-joins'] as const;
export type Duplicates = (typeof DUPLICATES)[number];

/**
 * Neighbouring stripes that one worker joins at a time: `from` up to, but not including, `to`.
 * Rows with no geometry are in the first range. If they are many, further ranges with no stripes share them out.
 */
export interface Range {
  from: number;
  to: number;
  /** Its share of the job's estimated work, from 0 to 1. */
  share: number;
  /** About how many entries its stripes get. */
  entries: number;
  /** About the memory that it takes, if ranges are cut by bytes. */
  bytes?: number;
}

/** A worker numbers the stripes of a range in 16 bits. */
export const MAX_RANGE_STRIPES = 65_000;

/** The most boxes of a chain. Their number takes three bits of an entry's slot, which limits the rows. */
export const CHAIN_BOXES = 8;
export const MAX_CHAINED_ROWS = 2 ** 29;

/** In the stream plan, the most rows that a thread joins at a time, and the most stripes. */
export const PORTION_ROWS = 1 << 17;
export const MAX_STREAM_STRIPES = 1 << 14;

export const MAX_GRID_PARTITIONS = 20_000;

export interface Plan {
  partition: Partition;
  /** The axis that `boundaries` lie on. A grid's columns are stripes, and so is the whole space if it is not cut. */
  cut: Axis;
  /** Only on a grid does `auto` remain: each tile chooses for itself. */
  sweep: Sweep;
  /** True unless the user chose the sweep: a stripe whose boxes line up may then be swept the other way. */
  mayTurn: boolean;
  duplicates: Duplicates;
  /** Boxes match within this distance. At 0, they have to meet. */
  distance: number;
  /** True if neighbouring rows that touch, as the edges of a line do, share an entry: a chain. */
  chains: boolean;
  /** True if each left row searches for one match, because a sweep would find far more pairs than the job needs. */
  stopsAtFirstMatch: boolean;
  /** A grid's boundaries on y, without the two infinite ones. */
  tileBoundaries?: Float64Array;
  /** Stripe `s` is [boundaries[s], boundaries[s + 1]). The first boundary is -Infinity and the last Infinity. */
  boundaries: Float64Array;
  /** The extent of the data without its far outliers. */
  core: Box;
  /** True if the rows wait for their ranges in the temporary folder. */
  spills?: boolean;
  /** What a range should take, if ranges are cut by bytes. */
  rangeBytes?: number;
  ranges: Range[];
}

/** What a worker needs of the plan to join one range. */
export interface RangePlan extends Omit<Plan, 'ranges'> {
  /** Where each range of the job starts, and then Infinity. */
  edges: Float64Array;
  entries: number;
}

export function edgesOf({ boundaries, ranges }: Plan): Float64Array {
  return Float64Array.from([...ranges.map(({ from }) => boundaries[from]), Infinity]);
}

/** It is 0 unless ranges are cut by bytes. */
export function largestRangeOf({ ranges }: Plan): number {
  return ranges.reduce((largest, { bytes = 0 }) => Math.max(largest, bytes), 0);
}

/** A row with no geometry is in range `first + number % count`. */
export function rangesOfEmptyRows(edges: Float64Array): { first: number; count: number } {
  const first = edges.indexOf(Infinity);
  return first < edges.length - 1 ? { first, count: edges.length - 1 - first } : { first: 0, count: 1 };
}

/** Its boundaries are those of the range's own stripes. */
export function planOfRange(plan: Plan, range: number): RangePlan {
  const { ranges, boundaries, ...common } = plan;
  const { from, to, entries } = ranges[range];
  return { ...common, boundaries: boundaries.slice(from, to + 1), edges: edgesOf(plan), entries };
}

/** Where an axis's low bound lies in a box. Its high bound lies two places further. */
export function offsetOf(axis: Axis): number {
  return axis === 'x' ? 0 : 1;
}

export function otherAxis(axis: Axis): Axis {
  return axis === 'x' ? 'y' : 'x';
}

/**
 * How far the boxes of both sides grow, so that any two within the distance meet. Points become the
 * paper's squares. It is a little more than half, to allow for the rounding of the exact test.
 */
export function reachOf(distance: number): number {
  return distance > 0 ? (distance / 2) * (1 + 2 ** -40) + Number.MIN_VALUE : 0;
}
