import type { Explanation, PlanChoice } from '../shared/job/explanation.js';
import type { HeldTask } from '../shared/job/join-tasks.js';
import type { Plan } from '../shared/job/plan.js';
import { looksBeyondRange } from '../shared/job/refinement.js';
import type { Commit } from '../shared/job/results.js';
import type { Side } from '../shared/job/side.js';
import type { JobStats, Phase, WorkerStats } from '../shared/job/spec.js';
import type { Released, WorkerLink } from '../shared/job/worker-link.js';
import type { Schema } from '../shared/table/schema.js';
import type { Matching } from './choose-matching.js';
import type { Coordinates } from './coordinates.js';
import type { DispatchedJob } from './dispatch/job-context.js';
import type { ScannedSide } from './dispatch/scan-side.js';
import type { OpenedInput, Scanner } from './dispatch/scanner.js';
import type { OutputColumns } from './output-columns.js';
import type { SideSize, SplitRange } from './sizing.js';

/** A running job: its context, and what its stages have found so far. */
export interface Job extends DispatchedJob {
  scanner?: Scanner;
  coordinates?: Coordinates;
  matching?: Matching;
  output?: OutputColumns;
  /** Left and right, or the one side of a self join, as are `sides`. */
  inputs: OpenedInput[];
  /** Of a side that is streamed, only what has been scanned so far. */
  sides: ScannedSide[];
  /** As in StoredPlan. */
  keepsGuide?: boolean;
  choice?: PlanChoice;
  schema?: Schema;
  /** In the stream plan: the ranges of splits, and the side that they go through. */
  splitRanges?: SplitRange[];
  held?: HeldTask;
  plan?: Plan;
  explanation?: Explanation;
  /** In the stream plan: how many ranges of splits a worker has at once. */
  splitsAtOnce?: (worker: WorkerLink, times: number) => number;
  commits: Commit[];
  /** With an output folder: whether an earlier run has published it, its parts, and what was said of them. */
  folder?: { isPublished?: boolean; parts?: number; notes: Set<string> };
  /** Of the workers that have let go of the job. */
  released: Released;
  workers: Map<string, WorkerStats>;
  seconds: JobStats['seconds'];
}

export interface Stage {
  phase: Phase;
  run(job: Job): Promise<void>;
}

export function statsOfWorker({ workers }: Job, id: string): WorkerStats {
  const stats = workers.get(id) ?? { id, rows: 0, pulled: 0, candidates: 0, pairs: 0 };
  workers.set(id, stats);
  return stats;
}

export function rangeCount({ splitRanges, plan }: Job): number {
  return (splitRanges ?? (plan as Plan).ranges).length;
}

/** The place of a side among a job's inputs. A self join has one for both. */
export function placeOf({ spec }: Job, side: Side): number {
  return side === 'right' && spec.right ? 1 : 0;
}

export function pairsOf({ workers }: Job): number {
  return [...workers.values()].reduce((pairs, worker) => pairs + worker.pairs, 0);
}

/** Frees all that the workers hold for a job. */
export async function releaseWorkers(job: Job): Promise<void> {
  for (const released of await Promise.all(job.roster.workers.map((worker) => worker.release(job.key)))) {
    job.released.fetchedBytes += released?.fetchedBytes ?? 0;
    job.released.spilledBytes += released?.spilledBytes ?? 0;
  }
}

/** The sizes of the inputs, as far as the scans have shown them. */
export function scannedSizes({ sides, inputs }: Job): SideSize[] {
  return sides.map((side, i) => side.sizeWith(inputs[i].layer.splits.length));
}

/** True if ranges search trees of the right rows. */
export function searchesTrees({ matching }: Job): boolean {
  return matching !== undefined && looksBeyondRange(matching.refinement);
}
