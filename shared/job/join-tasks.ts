// The tasks that join and combine, and their answers. A task's `job` is the key that workers know it by.

import type { Box } from './box.js';
import type { How } from './choices.js';
import type { Outcome } from './outcome.js';
import type { RangePlan } from './plan.js';
import type { Refinement } from './refinement.js';
import type { Holding, KnownSplit } from './scan-tasks.js';
import type { Side } from './side.js';

/** One try at one range: of stripes, or in the stream plan of splits. The task that combines counts as the range after the last. */
export interface Attempt {
  job: string;
  range: number;
  number: number;
}

export interface JoinTask extends Outcome {
  attempt: Attempt;
  plan: RangePlan;
  left: Holding[];
  /** Absent in a self join. */
  right?: Holding[];
  /** Absent if the pairs that the sweep finds are the result. */
  refinement?: Refinement;
  /** Of the whole right side. */
  rightExtent: Box;
  rightRows: number;
}

/** The side that every worker holds whole in the stream plan. In a self join it is the right, and has the left's splits. */
export interface HeldTask {
  side: Side;
  splits: KnownSplit[];
  plan: RangePlan;
}

export interface StreamTask extends Outcome {
  attempt: Attempt;
  held: HeldTask;
  /** Of the other side. */
  splits: KnownSplit[];
  isSelfJoin: boolean;
  /** Absent if the pairs that the sweep finds are the result. */
  refinement?: Refinement;
}

/** What a range cannot decide alone, and leaves to the task that combines the ranges. */
export type PartialKind =
  /** Rows that reach other ranges too and have a match in this one. */
  | 'matched'
  /** The result that each such row would be by itself. */
  | 'pending'
  | 'groups';

/** The number of batches of each kind. */
export type Partials = Partial<Record<PartialKind, number>>;

export interface CombineTask extends Outcome {
  attempt: Attempt;
  how: How;
  held?: HeldTask;
  committed: { attempt: Attempt; partials: Partials }[];
}

/** What an attempt has left in the staging folder: whole parts, or else one file for a merge to make parts of. */
export interface Staged {
  parts?: number;
  /** Of a file of pieces, which are too few for a part, or of a sorted run, which then has an index after it. */
  bytes?: number;
  indexBytes?: number;
  /** As in WriterOptions. */
  zoned?: number[];
}

export interface JoinReport {
  rows: number;
  pulled: number;
  candidates: number;
  pairs: number;
  batches: number;
  partials?: Partials;
  /** True if the groups got no shapes, since one of them has several rows of the side that was to give them. */
  lacksShapes?: boolean;
  staged?: Staged;
  /** What the user should know about the parts that it wrote. */
  notes?: string[];
  seconds: { partition: number; sweep: number };
}

export interface JoinProgress {
  fraction: number;
  pairs: number;
}
