import { AbortScope, sleep } from '../../shared/concurrency.js';
import { CancelledError, StorageError, toFailure } from '../../shared/errors.js';
import { isFinished, type JobObserver, type JobView } from '../../shared/job.js';
import type { Log } from '../../shared/log.js';
import { purgeJob } from '../../shared/nats/attempts.js';
import type { Roster } from '../roster.js';
import { runJob } from '../run-job.js';
import type { JobRecord } from './job-record.js';
import type { Keeper, StoredJob } from './stored-job.js';

const RETRY_MILLISECONDS = 3000;

interface Queued {
  job: StoredJob;
  scope: AbortScope;
  since: number;
  /** Set once the job has its turn. */
  ended?: Promise<void>;
}

/** For the metrics. */
export interface JobEvents {
  onRetry?(): void;
  onFinished?(job: JobView): void;
}

export interface QueueOptions extends Omit<Keeper, 'records'> {
  roster: Roster;
  log: Log;
  events: JobEvents;
  maxJobs: number;
}

/** The jobs that have not finished. Several run at once, and the rest wait in the order in which they came. */
export class JobQueue {
  private readonly options: QueueOptions;
  private readonly jobs = new Map<string, Queued>();
  private readonly unstored = new Map<string, StoredJob>();

  constructor(options: QueueOptions) {
    this.options = options;
  }

  get all(): StoredJob[] {
    return [...this.jobs.values()].map(({ job }) => job);
  }

  /** What the workers know the running jobs by. */
  get runningKeys(): string[] {
    return [...this.jobs].filter(([, { ended }]) => ended).map(([id]) => this.keyOf(id));
  }

  get waiting(): number {
    return this.jobs.size - this.runningKeys.length;
  }

  get(id: string): StoredJob | undefined {
    return this.jobs.get(id)?.job ?? this.unstored.get(id);
  }

  add(job: StoredJob): void {
    this.jobs.set(job.record.id, { job, scope: new AbortScope(this.options.signal), since: performance.now() });
    // A job that an earlier coordinator ran is fenced at once, even if it has to wait for its turn.
    if (job.record.state === 'running') job.note({});
    this.startNext();
  }

  /** Resolves when the job has finished. */
  async cancel(id: string): Promise<void> {
    const queued = this.jobs.get(id);
    if (!queued) return;
    queued.scope.abort(new CancelledError());
    queued.ended ??= this.run(queued);
    await queued.ended;
    this.options.signal.throwIfAborted();
  }

  /** With the epoch in it, what an earlier coordinator still says to a worker cannot touch this one's job. */
  private keyOf(id: string): string {
    return `${id}.${this.options.epoch}`;
  }

  private startNext(): void {
    let free = this.options.signal.aborted ? 0 : this.options.maxJobs - this.runningKeys.length;
    for (const queued of this.jobs.values()) if (!queued.ended && free-- > 0) queued.ended = this.run(queued);
  }

  private async run({ job, scope, since }: Queued): Promise<void> {
    const { roster, epoch, events } = this.options;
    const { id, spec } = job.record;
    const { signal } = scope;
    const log = this.options.log.child({ job: id });
    const finishedNow = (): Partial<JobRecord> => ({ finishedAt: new Date().toISOString() });
    const onRetry = (message: string): void => {
      log.warn(message);
      events.onRetry?.();
    };
    try {
      signal.throwIfAborted();
      await job.update(({ state }) => (isFinished(state) ? {} : { state: 'running' }));
      // An earlier coordinator may have finished it between the reading and the fence.
      if (isFinished(job.record.state)) return;
      const { plan, commits } = job.record;
      log.info({ committed: commits.length }, plan ? 'the job goes on' : 'the job started');
      const earlier = plan && commits.length > 0 ? { plan, commits } : undefined;
      const context = { id, key: this.keyOf(id), epoch, since, earlier, spec, roster, onRetry, signal };
      const stats = await runJob({ ...context, results: job, observer: observe(job, log) });
      await job.update(() => ({ state: 'succeeded', stats, ...finishedNow() }));
      log.info({ pairs: stats.pairs, seconds: stats.seconds.total }, 'the job succeeded');
      job.tidy().catch(() => {});
    } catch (error) {
      if (this.options.signal.aborted) return;
      const failure = toFailure(signal.reason ?? error);
      const state = failure.code === 'CANCELLED' ? 'cancelled' : 'failed';
      log.warn({ failure, err: failure.code === 'INTERNAL' ? error : undefined }, `the job ended as ${state}`);
      job.doom = failure;
      const ending: Partial<JobRecord> = { state, failure, ...finishedNow() };
      await this.end(job, ending).catch(() => void this.endLater(job, ending));
    } finally {
      if (isFinished(job.record.state)) events.onFinished?.(job.view);
      scope.close();
      this.jobs.delete(id);
      this.startNext();
    }
  }

  // The record goes first, since that shows that no other coordinator has the job and needs its results.
  // But if they filled the store, there is no room for the record until they have gone.
  private async end(job: StoredJob, ending: Partial<JobRecord>): Promise<void> {
    await job.checkOwned();
    const hadNoRoom = await job
      .update(() => ending)
      .then(
        () => false,
        (error) => (error instanceof StorageError ? true : Promise.reject(error)),
      );
    if (hadNoRoom) await job.checkOwned();
    await purgeJob(this.options.nats, job.record.id);
    if (hadNoRoom) await job.update(() => ending);
  }

  /** While the store is down, clients learn of the ending from memory. */
  private async endLater(job: StoredJob, ending: Partial<JobRecord>): Promise<void> {
    const { signal } = this.options;
    if (signal.aborted) return;
    job.show(ending);
    this.unstored.set(job.record.id, job);
    while (!signal.aborted && this.unstored.has(job.record.id)) {
      await sleep(RETRY_MILLISECONDS, signal)
        .then(() => this.end(job, ending))
        .then(
          () => this.unstored.delete(job.record.id),
          () => {},
        );
    }
  }
}

function observe(job: StoredJob, log: Log): JobObserver {
  const warnings = new Set(job.record.warnings);
  return {
    onSchema: (schema) => job.note(schema),
    onWarning: (message) => job.note({ warnings: [...warnings.add(message)] }),
    onProgress(progress) {
      if (progress.phase !== job.progress?.phase) log.debug({ phase: progress.phase }, 'a phase began');
      job.progress = progress;
      job.changed.notify();
    },
  };
}
