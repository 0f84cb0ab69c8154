import type { Box } from '../../shared/job/box.js';
import type { Layer } from '../../shared/job/layer.js';
import { fingerprint, type Holding, type OpenTask, type ScanTask } from '../../shared/job/scan-tasks.js';
import type { Side } from '../../shared/job/side.js';
import type { InputSpec } from '../../shared/job/spec.js';
import { changedError } from '../../shared/job/versions.js';
import type { WorkerLink } from '../../shared/job/worker-link.js';
import { AbortScope } from '../../shared/runtime/concurrency.js';
import { Dispatcher } from './dispatcher.js';
import { countRetry, type DispatchedJob, workersFor } from './job-context.js';
import { scanAheadOf } from './read-ahead.js';
import { withRetries } from './retry.js';
import type { Scanned, ScannedSide } from './scan-side.js';

/** An input, and what to ask of the scans of its splits. */
export interface OpenedInput {
  side: Side;
  input: InputSpec;
  layer: Layer;
  /** Of the rows that were left unread for lying far from the other side's. */
  farExtent?: Box;
  options: Omit<ScanTask, 'job' | 'side' | 'source' | 'index' | 'split'>;
}

/** Has splits scanned: once for the plan, and again if their worker is lost. */
export class Scanner {
  private readonly job: DispatchedJob;
  private readonly dispatcher: Dispatcher;
  private readonly lifetime: AbortScope;
  private readonly rescans = new Map<Scanned, Promise<void>>();
  private scanAhead?: number;

  constructor(job: DispatchedJob) {
    this.job = job;
    this.lifetime = new AbortScope(job.signal);
    // One task more than a worker has threads, so that none waits for the next.
    this.dispatcher = new Dispatcher(job, (worker) => (worker.threads + 1) * (this.scanAhead ?? 1));
  }

  async open(task: OpenTask, signal: AbortSignal): Promise<Layer> {
    const layer = await withRetries(this.job, `Opening the ${task.side} input`, signal, () =>
      this.dispatcher.run(
        signal,
        (worker) => worker.open(task, signal),
        () => 0,
      ),
    );
    this.scanAhead = Math.min(this.scanAhead ?? Infinity, scanAheadOf(this.job.spec, layer));
    return layer;
  }

  /** The first try goes to `preferred`, if that is given and still there. */
  scan(task: ScanTask, signal: AbortSignal, preferred?: WorkerLink): Promise<Scanned> {
    const wishes = [preferred];
    return withRetries(this.job, `The scan of a split of ${task.split.name}`, signal, () =>
      this.dispatcher.run(
        signal,
        async (worker) => ({ task, worker, report: await worker.scan(task, signal) }),
        ({ report }) => report.statistics.rows,
        wishes.pop(),
      ),
    );
  }

  /** Where a side's rows are, once any that were lost have been scanned again. */
  async holdingsOf({ splits, firstRows }: ScannedSide): Promise<Holding[]> {
    const present = workersFor(this.job);
    await Promise.all(splits.filter(({ worker }) => !present.includes(worker)).map((split) => this.rescan(split)));
    return splits.map(({ worker }, index) => ({ index, worker: worker.address, firstRow: firstRows[index] }));
  }

  close(): void {
    this.lifetime.abort();
    this.lifetime.close();
    this.dispatcher.close();
  }

  // Many attempts wait for one rescan, so it does not end with the one that asked first.
  private rescan(split: Scanned): Promise<void> {
    const again = async (): Promise<void> => {
      countRetry(this.job, `A split of ${split.task.split.name} is scanned again, since its worker is gone.`);
      const { worker, report } = await this.scan(split.task, this.lifetime.signal);
      if (fingerprint(report) !== fingerprint(split.report)) {
        throw changedError(split.task.split.name);
      }
      split.worker = worker;
    };
    const rescan = this.rescans.get(split) ?? again().finally(() => this.rescans.delete(split));
    this.rescans.set(split, rescan);
    return rescan;
  }
}

export function scanTaskOf(
  { key }: DispatchedJob,
  { side, input, layer, options }: OpenedInput,
  index: number,
): ScanTask {
  const { summaries: _, ...split } = layer.splits[index];
  return { job: key, side, source: input.source, index, split, ...options };
}
