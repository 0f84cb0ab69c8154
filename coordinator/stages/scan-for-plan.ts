// Chooses the plan that fits the workers, and has scanned what that plan needs first.

import type { PlanChoice } from '../../shared/job/explanation.js';
import { forStreaming, type Matching } from '../choose-matching.js';
import type { OpenedInput } from '../dispatch/scanner.js';
import { choosePlan } from '../plan/choose-plan.js';
import { type Job, placeOf, releaseWorkers, scannedSizes, searchesTrees } from '../running-job.js';
import { canStream, mustSpill, type SideSize } from '../sizing.js';
import type { Guide } from './guide-scan.js';
import { estimateSize, scanInputs, setScanOptions } from './scan-inputs.js';

const CANNOT_STREAM =
  "No side that --plan stream could hold fits in a worker's --memory, so the join is done in ranges.";

export async function scanForPlan(job: Job, guide: Guide | undefined): Promise<void> {
  const { inputs, earlier, matching } = job;
  const estimates = inputs.map(estimateSize);
  if (guide?.kept) estimates[inputs.indexOf(guide.input)] = guide.kept.sizeWith(guide.input.layer.splits.length);
  const chosen = choosePlan({
    spec: job.spec,
    sides: estimates,
    workers: job.roster.workers,
    refines: matching?.refines === true,
  });
  // A job that goes on from an earlier run keeps that run's plan.
  const streamed = earlier ? earlier.plan.streamed : chosen.streamed;
  await scanAsChosen(job, { ...chosen, streamed }, estimates, guide);
  // What an input says of its size can be far off. If the held side proves too large, the job starts over in ranges.
  const sizes = scannedSizes(job);
  if (streamed && !earlier && !canStream(sizes, streamed, job.roster.workers)) {
    await releaseWorkers(job);
    job.matching = matching;
    job.keepsGuide &&= false;
    const choice = { costs: { ranges: chosen.costs.ranges }, isForced: false };
    await scanAsChosen(job, choice, sizes, guide && { ...guide, kept: undefined });
  }
  if (job.spec.plan === 'stream' && !job.choice?.streamed) job.observer.onWarning(CANNOT_STREAM);
}

export function isPassing({ options }: OpenedInput): boolean {
  return options.keeping === 'passing';
}

async function scanAsChosen(job: Job, choice: PlanChoice, sizes: SideSize[], guide: Guide | undefined): Promise<void> {
  const { spec, inputs } = job;
  const { streamed } = choice;
  job.choice = choice;
  const shape = job.output?.grouping?.shape;
  if (shape) shape.isHeld = streamed && (!spec.right || shape.side !== streamed);
  const passing = streamed && spec.right ? inputs[placeOf(job, streamed)] : undefined;
  if (passing && !guide) job.matching = forStreaming(job.matching as Matching, inputs.indexOf(passing));
  setScanOptions(job);
  const keeping = !streamed && mustSpill(sizes, job.roster.workers, searchesTrees(job)) ? 'spilled' : 'all';
  for (const input of inputs) {
    if (streamed) input.options.weighs = undefined;
    input.options.keeping = spec.output === 'plan' ? 'nothing' : input === passing ? 'passing' : keeping;
  }
  const unscanned = inputs.filter((input) => !guide?.kept || input !== guide.input);
  // Of a side that only passes through, the first split shows what its rows are like.
  const splitsNow = (input: OpenedInput): number => (isPassing(input) ? 1 : Infinity);
  const scanned = await scanInputs(job, unscanned, { from: guide?.fraction ?? 0, to: 1 }, splitsNow);
  job.sides = inputs.map((input) => scanned[unscanned.indexOf(input)] ?? guide?.kept);
}
