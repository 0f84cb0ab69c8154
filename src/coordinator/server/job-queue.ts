import { setTimeout } from 'node:timers/promises';
import { CancelledError, toFailure, UnavailableError } from '../../shared/errors.js';
import type { JobObserver } from '../../shared/job.js';
import type { Log } from '../../shared/log.js';
import { purgeJob } from '../../shared/nats/attempts.js';
import type { Nats } from '../../shared/nats/connection.js';
import type { Roster } from '../roster.js';
import { runJob } from '../run-job.js';
import type { JobRecord } from './job-record.js';
import type { StoredJob } from './stored-job.js';

/** How long a store that does not answer is waited for: before another try, and when the coordinator stops. */
const PATIENCE_MILLISECONDS = 3000;

const COORDINATOR_STOPPED = 'The coordinator stopped while the job ran. Submit it again.';

interface Queued {
  job: StoredJob;
  controller: AbortController;
  /** Set once the job has its turn. */
  ended?: Promise<void>;
}

export interface QueueOptions {
  roster: Roster;
  nats: Nats;
  log: Log;
  maxJobs: number;
}

/** The jobs that have not finished. Several run at once, and the rest wait in the order in which they came. */
export class JobQueue {
  private readonly options: QueueOptions;
  private readonly jobs = new Map<string, Queued>();
  private readonly unstored = new Map<string, StoredJob>();
  private closed = false;

  constructor(options: QueueOptions) {
    this.options = options;
  }

  get all(): StoredJob[] {
    return [...this.jobs.values()].map(({ job }) => job);
  }

  get runningIds(): string[] {
    return [...this.jobs].filter(([, { ended }]) => ended).map(([id]) => id);
  }

  get(id: string): StoredJob | undefined {
    return this.jobs.get(id)?.job ?? this.unstored.get(id);
  }

  add(job: StoredJob): void {
    const queued: Queued = { job, controller: new AbortController() };
    this.jobs.set(job.record.id, queued);
    if (job.record.state === 'running') {
      this.stop(queued, new UnavailableError(COORDINATOR_STOPPED));
    }
    this.startNext();
  }

  /** Resolves when the job has finished. */
  async cancel(id: string): Promise<void> {
    const queued = this.jobs.get(id);
    if (queued) await this.stop(queued, new CancelledError());
  }

  /** Fails the running jobs. The waiting ones stay stored for the next coordinator. */
  async close(): Promise<void> {
    this.closed = true;
    const reason = new UnavailableError(COORDINATOR_STOPPED);
    const stopped = [...this.jobs.values()].filter(({ ended }) => ended).map((queued) => this.stop(queued, reason));
    await Promise.race([Promise.all(stopped), setTimeout(PATIENCE_MILLISECONDS, undefined, { ref: false })]);
  }

  private stop(queued: Queued, reason: Error): Promise<void> {
    queued.controller.abort(reason);
    queued.ended ??= this.run(queued);
    return queued.ended;
  }

  private startNext(): void {
    let free = this.closed ? 0 : this.options.maxJobs - this.runningIds.length;
    for (const queued of this.jobs.values()) if (!queued.ended && free-- > 0) queued.ended = this.run(queued);
  }

  private async run({ job, controller: { signal } }: Queued): Promise<void> {
    const { roster } = this.options;
    const { id, spec } = job.record;
    const log = this.options.log.child({ job: id });
    const finishedNow = (): Partial<JobRecord> => ({ finishedAt: new Date().toISOString() });
    try {
      signal.throwIfAborted();
      await job.update(() => ({ state: 'running' }));
      log.info('the job started');
      const onRetry = (message: string): void => log.warn(message);
      const stats = await runJob({ id, spec, roster, results: job, observer: observe(job), onRetry, signal });
      await job.update(() => ({ state: 'succeeded', stats, ...finishedNow() }));
      log.info({ pairs: stats.pairs, seconds: stats.seconds.total }, 'the job succeeded');
    } catch (error) {
      const failure = toFailure(signal.reason ?? error);
      const state = failure.code === 'CANCELLED' ? 'cancelled' : 'failed';
      log.warn({ failure, err: failure.code === 'INTERNAL' ? error : undefined }, `the job ended as ${state}`);
      job.doom = failure;
      const ending: Partial<JobRecord> = { state, failure, ...finishedNow() };
      await this.end(job, ending).catch(() => void this.endLater(job, ending));
    } finally {
      this.jobs.delete(id);
      this.startNext();
    }
  }

  // The results go first. If they filled the store, there is no room for the record until they have.
  private async end(job: StoredJob, ending: Partial<JobRecord>): Promise<void> {
    await purgeJob(this.options.nats, job.record.id);
    await job.update(() => ending);
  }

  /** While the store is down, clients learn of the ending from memory. */
  private async endLater(job: StoredJob, ending: Partial<JobRecord>): Promise<void> {
    job.show(ending);
    this.unstored.set(job.record.id, job);
    while (!this.closed && this.unstored.has(job.record.id)) {
      await setTimeout(PATIENCE_MILLISECONDS, undefined, { ref: false });
      await this.end(job, ending).then(
        () => this.unstored.delete(job.record.id),
        () => {},
      );
    }
  }
}

function observe(job: StoredJob): JobObserver {
  const warnings: string[] = [];
  return {
    onSchema: (schema) => job.note(schema),
    onWarning(message) {
      warnings.push(message);
      job.note({ warnings: [...warnings] });
    },
    onProgress(progress) {
      job.progress = progress;
      job.changed.notify();
    },
  };
}
