// What workers ask of each other in the plan of ranges.
import type { Box } from './box.js';
import type { Holding } from './scan-tasks.js';
import type { Side } from './side.js';

/** How the rows of a side go to ranges. It is the same throughout a job. */
export interface Routing {
  /** The place in a box of the low bound on the axis that is cut. */
  cutAt: number;
  edges: Float64Array;
  /** How far boxes grow on every side. */
  reach: number;
  /** True if the rows with no geometry go to a range too. */
  withEmpty: boolean;
}

/** Asks a worker for the rows of its splits that reach a range. */
export interface PullRequest {
  job: string;
  side: Side;
  holdings: Holding[];
  routing: Routing;
  range: number;
  /** As in Plan. */
  spills: boolean;
  /** If given, only rows with a box that meets it are wanted. */
  window?: Box;
}

/** Asks a worker for large shapes, each by its split's index and its place in that block. */
export interface ShapesRequest {
  job: string;
  side: Side;
  shapes: [number, number][];
}
