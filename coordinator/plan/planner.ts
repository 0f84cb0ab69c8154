import { type Box, union } from '../../shared/job/box.js';
import type { Estimate, Explanation } from '../../shared/job/explanation.js';
import { MAX_RANGE_ENTRIES } from '../../shared/job/footprint.js';
import { type Axis, largestRangeOf, offsetOf, otherAxis, type Plan, reachOf } from '../../shared/job/plan.js';
import { hasPairs } from '../../shared/job/refinement.js';
import type { JobSpec, PlanChoices } from '../../shared/job/spec.js';
import { grownBy, type Statistics, thinnedTo } from '../../shared/job/statistics.js';
import { estimateOverlaps } from '../../shared/job/sweep-axis.js';
import { areChainsTight, asChains, mayChain } from './chains.js';
import { modelSegments, type Segment } from './cost-model.js';
import { type ByteLimit, cutRanges, cutRangesByBytes } from './ranges.js';
import { coordinateAt, type RankScale, rankScale } from './rank-scale.js';
import { cutAxis, type Placed, placeStripes } from './stripes.js';

/** The paper found no gain from a finer grid. */
const MAX_AUTOMATIC_GRID = 2000;

/** The candidates for each box from which a search in a tree beats sweeping and refining them all. */
const CROWDED = 100;

/** If the rows of a stripe fill a range so many times, stripes across the other axis may be lighter. */
const OVERFULL = 1.5;

export interface PlanRequest extends PlanChoices, Pick<JobSpec, 'distance' | 'how'> {
  /** True if a condition names a measure, which a search for one match cannot give. */
  mustMeasure?: boolean;
  /** Left and right, or the one side of a self join. */
  sides: Statistics[];
  /** How many ranges would keep the workers evenly busy. */
  ranges: number;
  limit?: ByteLimit;
}

export interface Planned {
  plan: Plan;
  estimate: Estimate;
  /** Computed only when asked for. Absent if a side is empty. */
  reasons?: () => Explanation['reasons'];
}

/** The cost model takes its time for each sampled box, so a small join gets a small sample. */
export function sampleSizeFor(rows: number): number {
  return Math.min(32_768, Math.max(1024, rows / 1000));
}

/** Chooses the axis, the stripes and the ranges. The same statistics always give the same plan. */
export function planJoin(request: PlanRequest): Planned {
  if (request.sides.some((side) => side.boxes === 0)) return planNothing(request);
  const chained = mayChain(request.sides) ? modelOf(request, true) : undefined;
  const isTight = (axis: Segment[]): boolean => areChainsTight(cutAxis(axis, undefined, 1).estimate);
  const model = chained && Object.values(chained.segments).some(isTight) ? chained : modelOf(request, false);
  const cheapest = planFrom(request, model);
  const { cut, rangeBytes = Infinity } = cheapest.plan;
  const { partition, sweep = 'auto' } = request;
  if (partition || sweep !== 'auto' || largestRangeOf(cheapest.plan) <= OVERFULL * rangeBytes) return cheapest;
  const turned = planFrom(request, model, otherAxis(cut));
  return largestRangeOf(turned.plan) < largestRangeOf(cheapest.plan) ? turned : cheapest;
}

/** The data as the cost model sees it. */
interface Model {
  chains: boolean;
  /** With their whole samples. */
  sides: Statistics[];
  scales: Record<Axis, RankScale>;
  segments: Record<Axis, Segment[]>;
}

function modelOf({ sides: given, distance = 0 }: PlanRequest, chains: boolean): Model {
  const sides = given.map((side) => grownBy(chains ? asChains(side) : side, reachOf(distance)));
  const thinned = sides.map((side) => thinnedTo(side, sampleSizeFor(side.rows)));
  const scales = { x: rankScale(thinned, 0), y: rankScale(thinned, 1) };
  const [x, y] = modelSegments(thinned, [scales.x, scales.y]);
  return {
    chains,
    sides,
    scales,
    segments: { x, y },
  };
}

function planFrom(request: PlanRequest, { chains, sides, scales, segments }: Model, given?: Axis): Planned {
  const { partition, partitions, ranges, sweep = 'auto', duplicates = 'reference-point', distance = 0 } = request;
  const core = coreOf(sides, scales);
  const cuts = { x: cutAxis(segments.x, partitions, ranges), y: cutAxis(segments.y, partitions, ranges) };
  const overlaps = (): Record<Axis, number> => estimateOverlaps(sides[0].sample, sides[sides.length - 1].sample, core);

  let axis: Axis = given ?? (cuts.y.estimate.cost < cuts.x.estimate.cost ? 'y' : 'x');
  let stripes = partitions;
  if (partition === 'x' || partition === 'y') axis = partition;
  else if (partition === 'grid') axis = 'x';
  else if (sweep !== 'auto') axis = otherAxis(sweep);
  else if (partition === 'none') axis = otherAxis(fewer(overlaps()));
  if (partition === 'none') stripes = 1;
  if (partition === 'grid') stripes ??= Math.min(MAX_AUTOMATIC_GRID, cuts.x.estimate.stripes, cuts.y.estimate.stripes);

  const cut = cutAxis(segments[axis], stripes, ranges);
  const placed = placeStripes(cut, scales[axis], stripes !== undefined);
  const estimate = { ...cut.estimate };
  const plan: Plan = {
    duplicates,
    distance,
    chains,
    mayTurn: sweep === 'auto',
    stopsAtFirstMatch: isCrowded(request, estimate),
    partition: partition ?? axis,
    cut: axis,
    sweep: sweep === 'auto' && partition !== 'grid' ? otherAxis(axis) : sweep,
    core,
    ...rangesOf(placed, Math.max(ranges, Math.ceil(estimate.entries / MAX_RANGE_ENTRIES)), axis, request),
  };
  if (partition === 'grid') {
    const rows = cutAxis(segments.y, stripes, 1);
    plan.tileBoundaries = placeStripes(rows, scales.y, true).boundaries.slice(1, -1);
    estimate.entries *= rows.estimate.entries / sides.reduce((sum, side) => sum + side.boxes, 0);
  }
  // A sweep across the stripes meets every pair that overlaps on that axis, as if there were no stripes.
  if (plan.sweep === axis && partition !== 'grid')
    estimate.candidates = cutAxis(segments[otherAxis(axis)], 1, 1).estimate.candidates;
  return {
    plan,
    estimate,
    reasons: () => ({ stripes: { x: cuts.x.estimate, y: cuts.y.estimate }, overlaps: overlaps() }),
  };
}

function rangesOf(
  placed: Placed,
  wanted: number,
  axis: Axis,
  { limit, distance = 0, partition, partitions }: PlanRequest,
): Pick<Plan, 'boundaries' | 'ranges' | 'rangeBytes'> {
  if (!limit) return { boundaries: placed.boundaries, ranges: cutRanges(placed, wanted) };
  const along = {
    cutAt: offsetOf(axis),
    reach: reachOf(distance),
    areStripesSet: setsStripes({ partition, partitions }),
  };
  return cutRangesByBytes(placed, wanted, limit, along);
}

export function setsStripes({ partition, partitions }: PlanChoices): boolean {
  return partition === 'none' || partitions !== undefined;
}

/** True if a semi or an anti join has so many candidates that a search is quicker. A plan that the user chose is swept. */
function isCrowded(
  { how = 'inner', mustMeasure, sides, partition, partitions, sweep = 'auto' }: PlanRequest,
  { candidates }: Estimate,
): boolean {
  const isFree = !mustMeasure && !partition && !partitions && sweep === 'auto';
  return isFree && !hasPairs(how) && candidates > CROWDED * sides.reduce((boxes, side) => boxes + side.boxes, 0);
}

function fewer({ x, y }: Record<Axis, number>): Axis {
  return x <= y ? 'x' : 'y';
}

/** The rows of an outer join are results even so, and need ranges. */
function planNothing({ how = 'inner', limit, sides }: PlanRequest): Planned {
  const common = {
    duplicates: 'reference-point',
    distance: 0,
    chains: false,
    mayTurn: false,
    stopsAtFirstMatch: false,
  } as const;
  const boundaries = Float64Array.of(-Infinity, Infinity);
  const whole = { boundaries, workBefore: Float64Array.of(0, 1), entriesBefore: Float64Array.of(0, 0) };
  const cut = how === 'inner' ? { boundaries, ranges: [] } : rangesOf(whole, 1, 'x', { limit, sides, ranges: 1 });
  return {
    plan: { ...common, partition: 'none', cut: 'x', sweep: 'y', core: [0, 0, 0, 0], ...cut },
    estimate: { stripes: 1, entries: 0, candidates: 0, cost: 0 },
  };
}

/** The extent, cut off a little way beyond where nearly all boxes start. */
function coreOf(sides: Statistics[], scales: Record<Axis, RankScale>): Box {
  const core = sides.map((side) => side.extent).reduce(union);
  for (const axis of ['x', 'y'] as const) {
    const at = offsetOf(axis);
    const low = coordinateAt(scales[axis], 0.01);
    const high = coordinateAt(scales[axis], 0.99);
    if (low === high) continue;
    core[at] = Math.max(core[at], low - 2 * (high - low));
    core[at + 2] = Math.min(core[at + 2], high + 2 * (high - low));
  }
  return core;
}
