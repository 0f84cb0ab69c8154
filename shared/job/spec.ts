import type { Failure } from '../errors.js';
import type { Schema } from '../table/schema.js';
import type { Output, PlanKind } from './choices.js';
import type { Explanation } from './explanation.js';
import type { Unread } from './layer.js';
import type { INPUT_OPTIONS, REQUEST_OPTIONS, Settings } from './options.js';
import type { Duplicates, Partition, Sweep } from './plan.js';
import type { Side } from './side.js';

/** Where an input's rows are. */
export type Source =
  /** A file, folder or glob on the client's machine. */
  | { kind: 'path'; path: string }
  | { kind: 'boxes'; boxes: Float64Array }
  /** The bytes of a file, such as GeoJSON that a program has in memory. */
  | { kind: 'bytes'; name: string; bytes: Uint8Array }
  /** A file, folder or glob under the workers' data root. */
  | { kind: 'cluster'; path: string }
  | { kind: 'url'; url: string }
  | { kind: 'uploads'; ids: string[] };

export const CLUSTER_SCHEME = 'cluster://';
export const NEEDS_CLUSTER = 'A cluster:// path is on a cluster. Name it with --coordinator.';

export interface InputSpec extends Settings<typeof INPUT_OPTIONS> {
  source: Source;
}

/** The paper's choices. The planner makes those that the user leaves open, and none changes the result. */
export type PlanChoices = Pick<JobSpec, 'partition' | 'partitions' | 'sweep' | 'duplicates'>;

/** Everything that decides a job's result. Without `right`, `left` is joined with itself. */
export interface JobSpec extends Settings<typeof REQUEST_OPTIONS> {
  left: InputSpec;
  right?: InputSpec;
  output: Output;
  /** True if `distance` is in metres on the ground, and not in the plane. */
  ground?: boolean;
}

/** The sides that have an input of their own. */
export function sidesOf(spec: JobSpec): Side[] {
  return spec.right ? ['left', 'right'] : ['left'];
}

export type Phase = 'scan' | 'plan' | 'join' | 'combine';

export interface Progress {
  phase: Phase;
  /** How much of the phase is done, from 0 to 1. */
  fraction: number;
  /** The pairs found so far. */
  pairs: number;
}

export interface WorkerStats {
  id: string;
  /** The rows of both sides in the ranges that this worker joined. */
  rows: number;
  /** Those of them that came from its peers. */
  pulled: number;
  /** The pairs of boxes that its sweeps compared. */
  candidates: number;
  pairs: number;
}

/** What a finished job did. */
export interface JobStats {
  /** The number of result rows. */
  pairs: number;
  retries: number;
  /** The rows of each input. Of one with a filter, those that were read and passed it. */
  rows: Record<Side, number>;
  /** What was left unread of each input, since it could not match or pass. A job of an earlier release does not say. */
  unread?: Record<Side, Unread>;
  /** The bad rows that were treated as having no geometry. */
  skipped: number;
  /** The bytes that the workers fetched from URLs. */
  fetchedBytes: number;
  /** What did not fit in memory, and was written to a temporary folder. */
  spilledBytes: number;
  plan: {
    kind: PlanKind;
    /** In the stream plan, the side whose splits go through the other. */
    streamed?: Side;
    partition: Partition;
    partitions: number;
    sweep: Sweep;
    duplicates: Duplicates;
    ranges: number;
  };
  /** `partition` and `sweep` are the parts of `join`, as a mean over the workers. */
  seconds: Record<Phase | 'partition' | 'sweep' | 'total', number>;
  workers: WorkerStats[];
  /** With an output folder: the number of its parts. */
  parts?: number;
  /** @internal Only of a job that stops after its plan. */
  explanation?: Explanation;
}

/** Hears what a job has to say besides its results. */
export interface JobObserver {
  /** It comes once, before any result. */
  onSchema(schema: Schema): void;
  onProgress(progress: Progress): void;
  onWarning(message: string): void;
}

export type JobState = 'queued' | 'running' | 'succeeded' | 'failed' | 'cancelled';

export function isFinished(state: JobState): boolean {
  return state !== 'queued' && state !== 'running';
}

/** A job on a cluster, as its clients see it. */
export interface JobView extends Partial<Schema> {
  id: string;
  state: JobState;
  /** The names of the inputs. */
  left: string;
  right?: string;
  output: Output;
  outputFolder?: string;
  createdAt: string;
  finishedAt?: string;
  progress?: Progress;
  columns: string[];
  warnings: string[];
  stats?: JobStats;
  failure?: Failure;
  resultsDiscarded: boolean;
}
