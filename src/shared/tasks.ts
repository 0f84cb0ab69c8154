// What a coordinator asks of its workers, and what they answer.
import type { Batch } from './batch.js';
import type { Covered, Layer, Split } from './formats/reader.js';
import type { BadRowPolicy, InputSpec, Output, Side, Source } from './job.js';
import type { Axis, Plan, RangePlan } from './plan.js';
import type { Statistics } from './statistics.js';

export interface OpenTask {
  job: string;
  side: Side;
  input: InputSpec;
}

export interface ScanTask {
  job: string;
  side: Side;
  source: Source;
  /** The split's place in its side. */
  index: number;
  split: Split;
  /** The columns whose cells the output needs. Without it, no records are kept. */
  keep?: number[];
  onBadRow: BadRowPolicy;
  /** One row in this many goes into the sample. */
  sampleEvery: number;
}

export interface BadRow {
  /** Its line or row within the split, from 0. */
  place: number;
  cause: string;
  /** False if the rows after it cannot be told apart, so that skipping it would lose them. */
  skippable: boolean;
}

export interface ScanReport extends Covered {
  statistics: Statistics;
  /** Of the boxes and the cells. It shows whether a second scan read the same. */
  checksum: number;
  /** The memory that the block took. */
  bytes: number;
  skipped: number;
  stopped: boolean;
  /** The row that stopped the scan, or else the first that was skipped. */
  badRow?: BadRow;
}

/** Where a scanned split is, and where its rows lie in their side. */
export interface Holding {
  index: number;
  /** The address of the worker. */
  worker: string;
  firstRow: number;
}

/** A cell of a joined row: its side, and its place in that side's records. */
export interface CellSource {
  side: Side;
  cell: number;
}

/** One try at one range. */
export interface Attempt {
  job: string;
  range: number;
  number: number;
}

export interface JoinTask {
  attempt: Attempt;
  plan: RangePlan;
  left: Holding[];
  /** Absent in a self join. */
  right?: Holding[];
  output: Output;
  cells?: CellSource[];
}

/** Asks a worker for the rows of its splits that reach a range. */
export interface PullRequest {
  job: string;
  side: Side;
  holdings: Holding[];
  axis: Axis;
  edges: Float64Array;
  /** How far boxes grow on every side. */
  reach: number;
  range: number;
}

export interface JoinReport {
  rows: number;
  pulled: number;
  candidates: number;
  pairs: number;
  batches: number;
  seconds: { partition: number; sweep: number };
}

export interface JoinProgress {
  fraction: number;
  pairs: number;
}

/** A worker, as the coordinator sees it. */
export interface WorkerLink {
  readonly id: string;
  readonly address: string;
  /** Aborted when the worker is gone, and its splits with it. */
  readonly lost: AbortSignal;
  readonly threads: number;
  /** The bytes that it may use. */
  readonly memory: number;
  open(task: OpenTask, signal: AbortSignal): Promise<Layer>;
  scan(task: ScanTask, signal: AbortSignal): Promise<ScanReport>;
  join(task: JoinTask, signal: AbortSignal, onProgress: (progress: JoinProgress) => void): Promise<JoinReport>;
  /** Frees all that the worker holds for a job. */
  release(job: string): Promise<void>;
}

/** Where one attempt's results go. */
export interface AttemptOutput {
  /** Resolves once there is room for more. */
  publish(batch: Batch, signal: AbortSignal): Promise<void>;
  progress(progress: JoinProgress): void;
  /** Resolves once all of it is safe. */
  finish(report: JoinReport, signal: AbortSignal): Promise<void>;
}

/** A job's results, as the coordinator sees them. Its client gets only what is committed. */
export interface ResultStream {
  begin(plan: Plan): Promise<void>;
  /** Makes an attempt's output its range's result. False if another attempt came first. */
  commit(attempt: Attempt, report: JoinReport): Promise<boolean>;
  /** Frees the output of an attempt that will never be committed. */
  abandon(attempt: Attempt): Promise<void>;
}
