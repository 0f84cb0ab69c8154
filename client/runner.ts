import type { OutputFormat } from '../shared/job/outcome.js';
import type { JobObserver, JobSpec, JobStats } from '../shared/job/spec.js';
import type { Batch } from '../shared/table/batch.js';
import type { Threads } from '../worker/threads/threads.js';

export interface RunObserver extends JobObserver {
  /** Comes after the last batch. */
  onStats(stats: JobStats): void;
  /** Given if the result goes to a file, so that batches may come as pieces of it. */
  format?: OutputFormat;
}

/** A place where jobs run. */
export interface Runner {
  /** The threads that it has in this process, if any. */
  readonly threads?: Threads;
  /** The `--memory` that it was given, if it was started by this process. */
  readonly memory?: number;
  /** Yields the result, in order only if its schema says so, as fast as it is read. Leaving the loop stops the job. */
  run(spec: JobSpec, observer: RunObserver, signal: AbortSignal): AsyncGenerator<Batch>;
  close(): Promise<void>;
}
