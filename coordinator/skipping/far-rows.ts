// Leaves out the rows that lie too far from all of the other side's to match, going by the boxes that files state.
import { setImmediate } from 'node:timers/promises';
import { placerOf } from '../../formats/regions/place-box.js';
import { Region, withRounding } from '../../formats/regions/region.js';
import { type Box, emptyBox, union } from '../../shared/job/box.js';
import type { RowsSummary } from '../../shared/job/layer.js';
import type { Shaping } from '../../shared/job/refinement.js';
import { hasDegrees, type Matching } from '../choose-matching.js';
import type { ScannedSide } from '../dispatch/scan-side.js';
import type { OpenedInput } from '../dispatch/scanner.js';
import type { Job } from '../running-job.js';
import { maySkip } from './choose-guide.js';
import { skipSplits } from './skip-splits.js';

/** Reprojecting this many boxes takes some tens of milliseconds, after which a coordinator sees to its heartbeats. */
const BOXES_AT_ONCE = 1024;

/** The boxes of summaries in the join's coordinates. One that is not here could be anywhere. */
export type Places = Map<RowsSummary, Box[]>;

export async function placeSummaries({ inputs, signal }: Job): Promise<Places> {
  const places: Places = new Map();
  for (const input of inputs) {
    const summaries = summariesOf(input).filter((summary) => summary?.box) as RowsSummary[];
    if (summaries.length === 0) continue;
    const place = placerOf(input.options.shaping as Shaping);
    // Summaries that have only their file's box follow each other.
    let last: { box: Box; placed?: Box[] } | undefined;
    for (const [i, summary] of summaries.entries()) {
      if (i % BOXES_AT_ONCE === BOXES_AT_ONCE - 1) await setImmediate();
      signal.throwIfAborted();
      const box = summary.box as Box;
      if (!last?.box.every((bound, at) => bound === box[at])) last = { box, placed: place(box) };
      if (last.placed) places.set(summary, last.placed);
    }
  }
  return places;
}

/** Before anything is read, each input is tested against the boxes that the other states. */
export function skipByStatedBoxes(job: Job, places: Places): void {
  const { refinement } = job.matching as Matching;
  if (refinement.radiusSide) return;
  for (const [i, input] of job.inputs.entries()) {
    const others = summariesOf(job.inputs[1 - i]).map((summary) => summary && places.get(summary));
    if (!maySkip(input.side, refinement) || !others.every((boxes) => boxes !== undefined)) continue;
    skipFarRows(job, input, places, [Float64Array.from(others.flat().flatMap(withRounding))], 0);
  }
}

/** The scans of `guide` have said where its rows are. */
export function skipByGuide(job: Job, input: OpenedInput, places: Places, { splits }: ScannedSide): void {
  const covers = splits.map(({ report }) => report.cover as Float64Array);
  skipFarRows(job, input, places, covers, splits[0]?.task.shaping?.reach ?? 0);
}

/** The boxes of `covers` have grown by `reach` already. */
function skipFarRows(job: Job, input: OpenedInput, places: Places, covers: Float64Array[], reach: number): void {
  const { distance = 0, ground, wraps } = (job.matching as Matching).refinement;
  const region = new Region(covers, {
    distance: distance - reach,
    isOnGround: ground,
    wraps: ground || wraps || hasDegrees(job.coordinates?.crs),
  });
  const before = summariesOf(input);
  input.layer = skipSplits(
    input.layer,
    (_, summary) => (summary && places.get(summary))?.some((box) => region.isNear(box)) ?? true,
  );
  const staying = new Set(summariesOf(input));
  const gone = before.flatMap((summary) => (summary && !staying.has(summary) && places.get(summary)) || []);
  input.farExtent = gone.reduce(union, input.farExtent ?? emptyBox());
}

/** A split with none counts as one that is missing. */
function summariesOf({ layer }: OpenedInput): (RowsSummary | undefined)[] {
  return layer.splits.flatMap(({ summaries }): (RowsSummary | undefined)[] => summaries ?? [undefined]);
}
