import type { Box } from './box.js';
import type { Axis } from './plan.js';
import type { Side } from './side.js';

/** What the cost model expects of one way to join. */
export interface Estimate {
  stripes: number;
  /** Boxes in stripes, copies included. */
  entries: number;
  candidates: number;
  /** In no unit: it only compares with another. */
  cost: number;
}

/** Whether one side is streamed through the other, or both are cut into ranges. */
export interface PlanChoice {
  /** Absent for ranges. */
  streamed?: Side;
  /** Why: what the plans were expected to cost, in no unit. One that is impossible or does not fit in memory has none. */
  costs: Partial<Record<Side | 'ranges', number>>;
  isForced: boolean;
}

/** Why a job has its plan. It is plain JSON, so its numbers are finite. */
export interface Explanation {
  choice: PlanChoice;
  /** Of the streamed side. */
  splits?: number;
  sides: { rows: number; boxes: number; sampled: number; extent?: Box; meanWidth: number; meanHeight: number }[];
  /** The best stripes across each axis, and the paper's count of overlaps along each. Absent if a side is empty. */
  reasons?: { stripes: Record<Axis, Estimate>; overlaps: Record<Axis, number> };
  estimate: Estimate;
  /** If entries are chains, the mean number of boxes in one, for each side. */
  chainLengths?: number[];
  stopsAtFirstMatch?: boolean;
  /** About what the scanned rows write to the temporary folder, if they do not fit in memory. */
  spilledBytes?: number;
  cut: Axis;
  core: Box;
  workers: { id: string; threads: number; memory: number; needs: number }[];
  /** `start` is absent for the first, and `worker` is the one that is likely to get it. */
  ranges: { start?: number; stripes: number; share: number; worker: number }[];
  /** The core as rows of digits from 0 (no box) to 9, the top row first. */
  density: string[];
}
