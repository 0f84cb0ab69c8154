// Chooses between the two plans, before anything is scanned, from what the inputs say of their size.

import type { PlanChoice } from '../../shared/job/explanation.js';
import { PORTION_ROWS } from '../../shared/job/plan.js';
import { hasPairs } from '../../shared/job/refinement.js';
import type { Side } from '../../shared/job/side.js';
import type { JobSpec } from '../../shared/job/spec.js';
import { type Capacity, canStream, type SideSize, streamedAndHeld } from '../sizing.js';

// Costs in nanoseconds, on one core. Only their ratios matter.
const KEEP_BYTE = 1;
const SCAN_BYTE = 5;
const EXCHANGE_BYTE = 6;
const SWEEP_ROW = 60;
const REFINE_ROW = 300;
/** In ranges, candidates and matches go from thread to thread. */
const PASS_ON_ROW = 150;
/** Each portion of the streamed side is swept against all of the held one. */
const WALK_ROW = 10;
const SORT_PAIR = 60;
const SORT_ROW = 600;

export interface ChoiceRequest {
  spec: JobSpec;
  /** Left and right, or the one side of a self join. */
  sides: SideSize[];
  workers: Capacity[];
  /** True if the pairs of boxes that meet are not yet the result. */
  refines: boolean;
}

export function choosePlan(request: ChoiceRequest): PlanChoice {
  const { spec, sides, workers } = request;
  // A row's nearest rows, or its largest overlap, are known only once all of the right side has been seen.
  const possible: Side[] = spec.nearest || spec.largestOverlap || sides.length === 1 ? ['left'] : ['left', 'right'];
  const fitting = possible.filter((side) => canStream(sides, side, workers));
  const forced = spec.plan === 'stream' && fitting.length === 0 ? undefined : spec.plan;
  const costs: PlanChoice['costs'] = { ranges: rangesCost(request) };
  for (const side of fitting) costs[side] = streamCost(request, side);
  const streamed = (costs.right ?? Infinity) < (costs.left ?? Infinity) ? 'right' : 'left';
  const streams = forced ? forced === 'stream' : (costs[streamed] ?? Infinity) < (costs.ranges as number);
  return { streamed: streams ? streamed : undefined, costs, isForced: forced !== undefined };
}

function rangesCost({ spec, sides, workers, refines }: ChoiceRequest): number {
  const rows = sides.reduce((sum, side) => sum + side.rows, 0);
  const bytes = sides.reduce((sum, side) => sum + side.bytes, 0);
  const shared =
    bytes * (KEEP_BYTE + (workers.length > 1 ? EXCHANGE_BYTE : 0)) +
    rows * (SWEEP_ROW + (refines ? REFINE_ROW + PASS_ON_ROW : 0));
  return shared / (workers.length || 1) + sortCost(spec, sides);
}

function streamCost({ spec, sides, workers, refines }: ChoiceRequest, side: Side): number {
  const [streamed, held] = streamedAndHeld(sides, side);
  const portions = spec.nearest ? 0 : Math.max(streamed.splits, streamed.rows / PORTION_ROWS);
  const perRow = SWEEP_ROW + (refines ? REFINE_ROW : 0);
  // Every worker reads and prepares the held side for itself.
  const preparing = held.bytes * (KEEP_BYTE + (workers.length > 1 ? SCAN_BYTE : 0)) + held.rows * SWEEP_ROW;
  const streaming = (streamed.rows + held.rows) * perRow + portions * held.rows * WALK_ROW;
  const sharers = Math.max(1, Math.min(workers.length, streamed.splits));
  return (
    preparing + streaming / sharers + (side === 'right' && hasPairs(spec.how ?? 'inner') ? sortCost(spec, sides) : 0)
  );
}

/** What the client pays for putting the results in order, if there are about as many as the left has rows. */
function sortCost({ output, planFor, groupBy }: JobSpec, sides: SideSize[]): number {
  const wanted = planFor ?? output;
  if (groupBy || wanted === 'count') return 0;
  return (wanted === 'pairs' ? SORT_PAIR : SORT_ROW) * sides[0].rows;
}
