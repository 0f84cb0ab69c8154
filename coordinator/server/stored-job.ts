import { type Failure, StorageError, UnavailableError } from '../../shared/errors.js';
import type { Attempt } from '../../shared/job/join-tasks.js';
import type { Commit, ResultStream, StoredPlan } from '../../shared/job/results.js';
import { isFinished, type JobView, type Progress } from '../../shared/job/spec.js';
import { purgeAllBut, purgeAttempt, purgeAttempts } from '../../shared/nats/attempts.js';
import type { Nats } from '../../shared/nats/connection.js';
import type { RecordStore, Revised } from '../../shared/nats/record-store.js';
import { Condition, sleep } from '../../shared/runtime/concurrency.js';
import { type JobRecord, jobViewOf, uncommitted } from './job-record.js';
import { STORE_WENT_BACK, TAKEN_OVER } from './lease.js';
import type { OwedEndings } from './owed-endings.js';

/** How long a store that does not answer is waited for. */
const PATIENCE_MILLISECONDS = 60_000;
const RETRY_MILLISECONDS = 250;

/** What the jobs of one term share. */
export interface Keeper {
  records: RecordStore<JobRecord>;
  nats: Nats;
  owed: OwedEndings;
  epoch: number;
  /** Aborted when the term ends. */
  signal: AbortSignal;
  /** Called when a record shows that this coordinator cannot go on from what it knows. */
  endTerm(why: string): void;
}

/** A job's record, and the one way to change it. `record` only ever shows what is stored. */
export class StoredJob implements ResultStream {
  record: JobRecord;
  progress: Progress | undefined;
  /** The worker that was last given each range. */
  readonly tried = new Map<number, string>();
  readonly changed = new Condition();
  /** Set before a failed job's results are freed, which may be before its failure can be stored. */
  doom: Failure | undefined;
  private noted: Partial<JobRecord> = {};
  private revision: number;
  private writing: Promise<unknown> = Promise.resolve();
  private readonly keeper: Keeper;

  constructor({ record, revision }: Revised<JobRecord>, keeper: Keeper) {
    this.record = record;
    this.revision = revision;
    this.keeper = keeper;
  }

  get view(): JobView {
    return { ...jobViewOf(this.record), progress: this.record.state === 'running' ? this.progress : undefined };
  }

  /**
   * Changes are stored one at a time, each with this coordinator's epoch, which fences any earlier one.
   * `change` may be called again, on a record that already has its effect.
   */
  update(change: (record: JobRecord) => Partial<JobRecord>): Promise<void> {
    const written = this.writing.then(() => this.write(change));
    this.writing = written.catch(() => {});
    return written;
  }

  /** Stores a change in passing. Every later write has it too, so it cannot be lost while the job goes on. */
  note(change: Partial<JobRecord>): void {
    this.noted = { ...this.noted, ...change };
    this.update(() => ({})).catch(() => {});
  }

  /** True if another client has had the results discarded. */
  async isDiscarded(): Promise<boolean> {
    const stored = await this.keeper.records.get(this.record.id);
    return !stored || this.keeper.owed.applyTo(stored.record).resultsDiscarded;
  }

  /** Throws if a later coordinator has the job. */
  async checkOwned(): Promise<void> {
    this.checkEpoch((await this.keeper.records.get(this.record.id))?.record);
  }

  /** Shows an ending that could not be stored, and stores it as soon as that works. */
  owe(ending: Partial<JobRecord>): void {
    this.keeper.owed.add(this.record, this.keeper.epoch, ending);
    this.show(ending);
  }

  /** Tells the job's present clients of a change. */
  show(change: Partial<JobRecord>): void {
    this.record = { ...this.record, ...change };
    this.changed.notify();
  }

  begin(plan: StoredPlan): Promise<void> {
    return this.update(() => ({ plan }));
  }

  start({ range }: Attempt, worker: string): void {
    this.tried.set(range, worker);
  }

  async commit(commit: Commit): Promise<boolean> {
    const isOfRange = ({ range }: Commit): boolean => range === commit.range;
    await this.update(({ commits }) => (commits.some(isOfRange) ? {} : { commits: [...commits, commit] }));
    return this.record.commits.find(isOfRange)?.attempt === commit.attempt;
  }

  /** What cannot be freed now goes when the job is tidied. */
  abandon(attempt: Attempt): void {
    purgeAttempt(this.keeper.nats, attempt).catch(() => {});
  }

  /** Frees what earlier coordinators' attempts left, which the fence keeps from ever being committed. */
  async clearLeftovers(): Promise<void> {
    await purgeAttempts(this.keeper.nats, this.record.id, uncommitted(this.record, this.keeper.epoch));
  }

  /** Frees all that a job that has succeeded no longer needs: counts, partials, and attempts that lost. */
  tidy(): Promise<void> {
    const { id, commits } = this.record;
    return purgeAllBut(this.keeper.nats, id, new Set(commits.map(({ attempt }) => attempt)));
  }

  /** A later revision may lack a commit too: with replicas, nats-server 2.9 may accept two writes over one revision. */
  private isAheadOf({ record, revision }: Revised<JobRecord>): boolean {
    if (revision === this.revision || (record.epoch ?? 0) > this.keeper.epoch) return false;
    const stored = new Set(record.commits.map(({ attempt }) => attempt));
    return revision < this.revision || this.record.commits.some(({ attempt }) => !stored.has(attempt));
  }

  private checkEpoch(record: JobRecord | undefined): void {
    if ((record?.epoch ?? 0) > this.keeper.epoch) this.keeper.endTerm(TAKEN_OVER);
    this.keeper.signal.throwIfAborted();
  }

  // A write whose answer is lost may have been stored all the same, so a second try reads the record first.
  private async write(change: (record: JobRecord) => Partial<JobRecord>): Promise<void> {
    const { records, epoch, signal } = this.keeper;
    let stored: Revised<JobRecord> | undefined = { record: this.record, revision: this.revision };
    for (const deadline = performance.now() + PATIENCE_MILLISECONDS; ; stored = undefined) {
      try {
        stored ??= await records.get(this.record.id);
        // To build on an older record would drop commits that the job counts on.
        const wentBack = stored ? this.isAheadOf(stored) : !isFinished(this.record.state);
        if (wentBack) this.keeper.endTerm(STORE_WENT_BACK);
        signal.throwIfAborted();
        if (!stored) throw new StorageError(`The record of the job ${this.record.id} is gone from JetStream.`);
        this.checkEpoch(stored.record);
        const record: JobRecord = { ...stored.record, ...this.noted, ...change(stored.record), epoch };
        const revision = await records.put(record.id, record, stored.revision);
        if (revision === undefined) throw new UnavailableError(`The record of the job ${record.id} keeps changing.`);
        this.revision = revision;
        this.show(record);
        return;
      } catch (error) {
        if (!(error instanceof UnavailableError)) throw error;
        // Not a failure that a retry of the range could cure: whether its commit was stored is unknown.
        if (performance.now() > deadline) throw new StorageError(`Cannot store the job's record. ${error.message}`);
        await sleep(RETRY_MILLISECONDS, signal);
      }
    }
  }
}
