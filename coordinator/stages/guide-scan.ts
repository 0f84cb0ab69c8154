// The start of a scan where an input states boxes: finds out which of its rows can match, and leaves out the others.
import { forStreaming, type Matching } from '../choose-matching.js';
import type { ScannedSide } from '../dispatch/scan-side.js';
import type { OpenedInput } from '../dispatch/scanner.js';
import { type Job, releaseWorkers } from '../running-job.js';
import { memoryFor } from '../sizing.js';
import { chooseGuide } from '../skipping/choose-guide.js';
import { placeSummaries, skipByGuide, skipByStatedBoxes } from '../skipping/far-rows.js';
import { estimateSize, scanInputs, setScanOptions } from './scan-inputs.js';

/** A guide is kept only if it takes at most this share of a worker's memory, since the plan may yet need the rest. */
const KEPT_SHARE = 1 / 4;

/** Of one split's cover. */
const FEWEST_BOXES = 64;

/** The input that was scanned before the other. */
export interface Guide {
  input: OpenedInput;
  /** Its rows, if the workers have kept them. Otherwise they are read again for the join. */
  kept?: ScannedSide;
  /** How much of the scan phase is done. */
  fraction: number;
}

export async function skipWhatCannotMatch(job: Job): Promise<Guide | undefined> {
  const matching = job.matching as Matching;
  const places = await placeSummaries(job);
  skipByStatedBoxes(job, places);
  const guidance = chooseGuide(job.inputs, matching.refinement);
  if (!guidance) return undefined;
  const { guide, guided, boxes } = guidance;
  // The guide's boxes grow as those of a held side do, which serves any plan.
  job.matching = forStreaming(matching, job.inputs.indexOf(guided));
  setScanOptions(job);
  // A job that goes on from an earlier run does as that run did.
  const mayKeep = (bytes: number): boolean =>
    job.earlier
      ? job.earlier.plan.keepsGuide === true
      : job.roster.workers.every((worker) => bytes <= KEPT_SHARE * memoryFor(worker));
  const keeps = mayKeep(estimateSize(guide).bytes);
  const splits = guide.layer.splits.length;
  const options: OpenedInput['options'] = {
    ...guide.options,
    ...(!keeps && { keep: [], types: [], keepsGeometry: false, keeping: 'nothing' }),
    coverBoxes: Math.max(FEWEST_BOXES, Math.ceil(boxes / (splits || 1))),
  };
  const fraction = splits / (splits + guided.layer.splits.length);
  const [scanned] = await scanInputs(job, [{ ...guide, options }], { from: 0, to: fraction });
  skipByGuide(job, guided, places, scanned);
  // What an input says of its size can be far off.
  job.keepsGuide = keeps && mayKeep(scanned.sizeWith(splits).bytes);
  if (keeps && !job.keepsGuide) await releaseWorkers(job);
  return { input: guide, kept: job.keepsGuide ? scanned : undefined, fraction };
}
