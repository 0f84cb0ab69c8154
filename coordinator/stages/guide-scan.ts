// The start of a scan where an input states boxes: finds out which of its rows can match, and leaves out the others.
import { forStreaming, type Matching } from '../choose-matching.js';
import type { ScannedSide } from '../dispatch/scan-side.js';
import type { OpenedInput } from '../dispatch/scanner.js';
import type { Job } from '../running-job.js';
import { chooseGuide, type Guidance } from '../skipping/choose-guide.js';
import { placeSummaries, skipByGuide, skipByStatedBoxes } from '../skipping/far-rows.js';
import { estimateSize, planOf, scanInputs, setScanOptions } from './scan-inputs.js';

/** A guide that may yet be streamed is kept only if it takes at most this share of a worker's memory. */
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
  const guidance = chooseGuide(job.spec, job.inputs, matching.refinement);
  if (!guidance) return undefined;
  const { guide, guided, boxes } = guidance;
  // The guide's boxes grow as those of a held side do, which serves any plan.
  job.matching = forStreaming(matching, job.inputs.indexOf(guided));
  setScanOptions(job);
  const keeps = job.earlier ? job.earlier.plan.keepsGuide === true : fitsWorkers(job, guidance);
  const splits = guide.layer.splits.length;
  const options: OpenedInput['options'] = {
    ...guide.options,
    ...(!keeps && { keep: [], types: [], keepsGeometry: false, keeping: 'nothing' }),
    coverBoxes: Math.max(FEWEST_BOXES, Math.ceil(boxes / (splits || 1))),
  };
  const fraction = splits / (splits + guided.layer.splits.length);
  const [scanned] = await scanInputs(job, [{ ...guide, options }], { from: 0, to: fraction });
  skipByGuide(job, guided, places, scanned);
  job.keepsGuide = keeps;
  return { input: guide, kept: keeps ? scanned : undefined, fraction };
}

function fitsWorkers(job: Job, { guide, guided }: Guidance): boolean {
  const { bytes } = estimateSize(guide);
  return (
    job.spec.plan === 'ranges' ||
    planOf(job, job.inputs.map(estimateSize)).streamed === guided.side ||
    job.roster.workers.every(({ memory }) => bytes <= KEPT_SHARE * memory)
  );
}
