import type { CombineTask, JoinProgress, JoinReport, JoinTask, StreamTask } from './join-tasks.js';
import type { Layer } from './layer.js';
import type { FolderReport, FolderTask, MergeTask } from './parts.js';
import type { OpenTask, ScanReport, ScanTask } from './scan-tasks.js';

/** A worker, as the coordinator sees it. */
export interface WorkerLink {
  readonly id: string;
  readonly address: string;
  /** Aborted when it takes no more tasks, since it drains or is gone. */
  readonly leaving: AbortSignal;
  /** Aborted when the worker is gone, and its splits with it. */
  readonly lost: AbortSignal;
  readonly threads: number;
  /** The bytes that it may use. */
  readonly memory: number;
  /** How many of them it used when it last said. */
  readonly usedMemory: number;
  /** The jobs that share that just now, if they cannot take turns. */
  readonly sharers?: number;
  /** It still serves its rows, but can store no results just now. */
  readonly isCutOff: boolean;
  /** Keeps it from leaving until what this returns is called. */
  use(): () => void;
  open(task: OpenTask, signal: AbortSignal): Promise<Layer>;
  scan(task: ScanTask, signal: AbortSignal): Promise<ScanReport>;
  join(task: JoinTask, signal: AbortSignal, onProgress: (progress: JoinProgress) => void): Promise<JoinReport>;
  stream(task: StreamTask, signal: AbortSignal, onProgress: (progress: JoinProgress) => void): Promise<JoinReport>;
  combine(task: CombineTask, signal: AbortSignal): Promise<JoinReport>;
  merge(task: MergeTask, signal: AbortSignal): Promise<JoinReport>;
  folder(task: FolderTask, signal: AbortSignal): Promise<FolderReport>;
  /** Frees all that the worker holds for a job. */
  release(job: string): Promise<Released | undefined>;
}

/** What a worker did for a job as a whole. */
export interface Released {
  fetchedBytes: number;
  spilledBytes: number;
}
