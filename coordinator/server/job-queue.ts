import { CancelledError, StorageError, toFailure } from '../../shared/errors.js';
import { isFinished, type JobObserver, type JobStats, type JobView } from '../../shared/job/spec.js';
import { purgeJob } from '../../shared/nats/attempts.js';
import { AbortScope, sleep } from '../../shared/runtime/concurrency.js';
import type { Log } from '../../shared/runtime/log.js';
import type { Roster } from '../dispatch/roster.js';
import { runJob } from '../run-job.js';
import { endFolder } from '../stages/folder-stages.js';
import { firstAttemptOf, type JobRecord, withoutQueries } from './job-record.js';
import type { Keeper, StoredJob } from './stored-job.js';
import { Turns } from './turns.js';

const MAX_FAILURE_LENGTH = 4000;

/** The heartbeats within which workers find a new leader. */
const ENLISTING_BEATS = 5;

const CROWDED_OUT = "Other jobs hold the workers' memory, so this one waits for them and then goes on alone.";

interface Queued {
  job: StoredJob;
  scope: AbortScope;
  since: number;
  /** How often this coordinator has begun to run it. */
  turns: number;
  nextAttempt: number;
  /** What the workers know it by, once it has run. */
  key?: string;
  /** Set once the job has left the queue. */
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
  private readonly turns = new Turns();

  constructor(options: QueueOptions) {
    this.options = options;
  }

  get all(): StoredJob[] {
    return [...this.jobs.values()].map(({ job }) => job);
  }

  /** What the workers know the running jobs by. */
  get runningKeys(): string[] {
    return [...this.jobs.values()].flatMap(({ key }) => key ?? []);
  }

  get waiting(): number {
    return this.jobs.size - this.runningKeys.length;
  }

  get(id: string): StoredJob | undefined {
    return this.jobs.get(id)?.job;
  }

  add(job: StoredJob): void {
    const scope = new AbortScope(this.options.signal);
    const nextAttempt = firstAttemptOf(this.options.epoch);
    this.jobs.set(job.record.id, { job, scope, since: performance.now(), turns: 0, nextAttempt });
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

  private startNext(): void {
    const started = [...this.jobs.values()].filter(({ ended }) => ended);
    let free = this.options.signal.aborted ? 0 : this.options.maxJobs - started.length;
    for (const queued of this.jobs.values()) if (!queued.ended && free-- > 0) queued.ended = this.run(queued);
  }

  private async run(queued: Queued): Promise<void> {
    const { job, scope } = queued;
    const { id } = job.record;
    const { signal } = scope;
    const log = this.options.log.child({ job: id });
    const finishedNow = (): Partial<JobRecord> => ({
      finishedAt: new Date().toISOString(),
      spec: withoutQueries(job.record.spec),
    });
    const warn = (message: string): void => {
      log.warn(message);
      observe(job, log).onWarning(message);
    };
    try {
      const stats = await this.turns.take(
        signal,
        () => this.runTurn(queued, log),
        () => warn(CROWDED_OUT),
      );
      if (!stats) return;
      // A caretaker may have failed it meanwhile, and freed its results.
      await job.update(({ state }) => (isFinished(state) ? {} : { state: 'succeeded', stats, ...finishedNow() }));
      log.info({ pairs: stats.pairs, seconds: stats.seconds.total }, 'the job succeeded');
      job.tidy().catch(() => {});
    } catch (error) {
      if (this.options.signal.aborted) return;
      const { code, message, worker } = toFailure(signal.reason ?? error);
      const failure = { code, message: message.slice(0, MAX_FAILURE_LENGTH), worker };
      const state = failure.code === 'CANCELLED' ? 'cancelled' : 'failed';
      log.warn({ failure, err: failure.code === 'INTERNAL' ? error : undefined }, `the job ended as ${state}`);
      job.doom = failure;
      await this.discardParts(job);
      const ending: Partial<JobRecord> = { state, failure, ...finishedNow() };
      await this.end(job, ending).catch(() => job.owe(ending));
    } finally {
      if (isFinished(job.record.state)) this.options.events.onFinished?.(job.view);
      scope.close();
      this.jobs.delete(id);
      this.startNext();
    }
  }

  /** Runs what has no commit yet. It gives nothing if an earlier coordinator finished the job just before the fence. */
  private async runTurn(queued: Queued, log: Log): Promise<JobStats | undefined> {
    const { roster, epoch, events } = this.options;
    const { job, since } = queued;
    const { signal } = queued.scope;
    const { id, spec } = job.record;
    signal.throwIfAborted();
    // With a key of its own, what an earlier run still says to a worker cannot touch this one.
    const key = `${id}.${epoch}.${++queued.turns}`;
    queued.key = key;
    await job.update(({ state }) => (isFinished(state) ? {} : { state: 'running' }));
    const { state, plan, commits } = job.record;
    if (isFinished(state)) return undefined;
    // They only take room. If the store is down just now, they go when the job is tidied.
    if (epoch > 1 && queued.turns === 1) await job.clearLeftovers().catch(() => {});
    log.info({ committed: commits.length }, plan ? 'the job goes on' : 'the job started');
    const earlier = plan && commits.length > 0 ? { plan, commits } : undefined;
    const onRetry = (message: string): void => {
      log.warn(message);
      events.onRetry?.();
    };
    const nextAttempt = (): number => queued.nextAttempt++;
    const context = { id, key, nextAttempt, since, earlier, spec, roster, onRetry, signal };
    return runJob({ ...context, results: job, observer: observe(job, log) });
  }

  /** It comes before the ending, so that whoever learns of that finds the folder free. */
  private async discardParts(job: StoredJob): Promise<void> {
    const { id, spec } = job.record;
    if (!spec.outputFolder) return;
    // A later coordinator may be going on with the job.
    await job.checkOwned().catch(() => {});
    const { roster, signal } = this.options;
    // A term starts with no workers, and only they reach the folder.
    for (let beats = 0; beats < ENLISTING_BEATS && roster.workers.length === 0; beats++)
      await sleep(roster.heartbeat ?? 0, signal).catch(() => {});
    if (!signal.aborted) await endFolder({ id, key: id, spec, roster }, 'discard');
  }

  // The record goes first, since that shows that no other coordinator has the job and needs its results.
  // But if they filled the store, there is no room for the record until they have gone.
  // Or the record is too large for a message, which only its columns can make it.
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
    if (hadNoRoom) await job.update(() => ({ ...ending, columns: [], types: [], geometry: undefined }));
  }
}

function observe(job: StoredJob, log: Log): JobObserver {
  const warnings = new Set(job.record.warnings);
  return {
    onSchema: (schema) => job.note({ ordered: false, ...schema }),
    onWarning: (message) => job.note({ warnings: [...warnings.add(message)] }),
    onProgress(progress) {
      if (progress.phase !== job.progress?.phase) log.debug({ phase: progress.phase }, 'a phase began');
      job.progress = progress;
      job.changed.notify();
    },
  };
}
