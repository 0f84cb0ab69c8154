// The two ends of a job's results: workers write attempts, and the coordinator commits them.

import type { Batch } from '../table/batch.js';
import type { Attempt, JoinProgress, JoinReport, PartialKind } from './join-tasks.js';
import type { Axis } from './plan.js';
import type { Side } from './side.js';

/** Where one attempt's results go. */
export interface AttemptOutput {
  /** True if no attempt of the job is ever repeated, as within one process. */
  readonly isFinal?: boolean;
  /** Resolves once there is room for more. */
  publish(batch: Batch, signal: AbortSignal): Promise<void>;
  /** Keeps a batch for the task that combines the ranges. */
  keep(kind: PartialKind, batch: Batch, signal: AbortSignal): Promise<void>;
  /** The batches that another attempt kept. */
  kept(attempt: Attempt, kind: PartialKind, count: number): AsyncIterable<Batch> | Iterable<Batch>;
  progress(progress: JoinProgress): void;
  /** Resolves once all of it is safe. */
  finish(report: JoinReport, signal: AbortSignal): Promise<void>;
}

/** A range's result: the output of the attempt that finished first. */
export interface Commit extends Partial<Omit<JoinReport, 'seconds' | 'notes'>> {
  range: number;
  attempt: number;
  worker?: string;
  /** In the stream plan, a digest of the splits that it read. */
  inputs?: string;
  batches: number;
  pairs: number;
}

/** What it takes to make the same plan again, and to know that it is. */
export interface StoredPlan {
  /** Set in the stream plan. */
  streamed?: Side;
  cut: Axis;
  /** The coordinates between the ranges, in full precision. */
  edges: number[];
  shares?: number[];
  /** The number of ranges that the planner was asked for. */
  wanted?: number;
  /** True if an input was scanned before the other, to say what to read of that one, and its rows were kept. */
  keepsGuide?: boolean;
  /** The bytes that it was to cut them by, if any. */
  rangeBytes?: number;
  /** A digest of what the scan read. */
  inputs?: string;
}

/** A job's results, as the coordinator sees them. Its client gets only what is committed. */
export interface ResultStream {
  begin(plan: StoredPlan): Promise<void>;
  start(attempt: Attempt, worker: string): void;
  /** Makes an attempt's output its range's result. False if another attempt came first. */
  commit(commit: Commit): Promise<boolean>;
  /** Frees the output of an attempt that will never be committed. */
  abandon(attempt: Attempt): void;
}
