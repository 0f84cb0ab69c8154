import { setTimeout } from 'node:timers/promises';
import { Condition } from '../../shared/concurrency.js';
import { type Failure, StorageError, UnavailableError } from '../../shared/errors.js';
import type { JobView, Progress } from '../../shared/job.js';
import { purgeAttempt, purgePartials } from '../../shared/nats/attempts.js';
import type { Nats } from '../../shared/nats/connection.js';
import type { RecordStore, Revised } from '../../shared/nats/record-store.js';
import { edgesOf, type Plan } from '../../shared/plan.js';
import type { Attempt, JoinReport, ResultStream } from '../../shared/tasks.js';
import { type JobRecord, viewOf } from './job-record.js';

const WRITE_TRIES = 5;

/** A job's record, and the one way to change it. `record` only ever shows what is stored. */
export class StoredJob implements ResultStream {
  record: JobRecord;
  progress: Progress | undefined;
  readonly changed = new Condition();
  /** Set before a failed job's results are freed, which may be before its failure can be stored. */
  doom: Failure | undefined;
  private noted: Partial<JobRecord> = {};
  private revision: number;
  private writing: Promise<unknown> = Promise.resolve();
  private readonly records: RecordStore<JobRecord>;
  private readonly nats: Nats;

  constructor({ record, revision }: Revised<JobRecord>, records: RecordStore<JobRecord>, nats: Nats) {
    this.record = record;
    this.revision = revision;
    this.records = records;
    this.nats = nats;
  }

  get view(): JobView {
    return { ...viewOf(this.record), progress: this.record.state === 'running' ? this.progress : undefined };
  }

  /** Changes are stored one at a time. `change` may be called again, on a record that already has its effect. */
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
    return (await this.records.get(this.record.id))?.record.resultsDiscarded ?? true;
  }

  /** Shows a change that could not be stored, so that at least the job's present clients learn of it. */
  show(change: Partial<JobRecord>): void {
    this.record = { ...this.record, ...change };
    this.changed.notify();
  }

  begin(plan: Plan): Promise<void> {
    return this.update(() => ({ plan: { cut: plan.cut, edges: [...edgesOf(plan).subarray(1, -1)] } }));
  }

  async commit({ range, number }: Attempt, { batches, pairs }: JoinReport): Promise<boolean> {
    const isOfRange = (commit: { range: number }): boolean => commit.range === range;
    await this.update(({ commits }) =>
      commits.some(isOfRange) ? {} : { commits: [...commits, { range, attempt: number, batches, pairs }] },
    );
    return this.record.commits.find(isOfRange)?.attempt === number;
  }

  /** What cannot be freed now goes with the rest of the job. */
  async abandon(attempt: Attempt): Promise<void> {
    await purgeAttempt(this.nats, attempt).catch(() => {});
  }

  async dropPartials(): Promise<void> {
    await purgePartials(this.nats, this.record.id).catch(() => {});
  }

  // A write whose answer is lost may have been stored all the same, so a second try reads the record first.
  private async write(change: (record: JobRecord) => Partial<JobRecord>): Promise<void> {
    let stored: Revised<JobRecord> | undefined = { record: this.record, revision: this.revision };
    for (let tries = 1; ; tries++) {
      try {
        stored ??= await this.records.get(this.record.id);
        if (!stored) throw new StorageError(`The record of the job ${this.record.id} is gone from JetStream.`);
        const record: JobRecord = { ...stored.record, ...this.noted, ...change(stored.record) };
        const revision = await this.records.put(record.id, record, stored.revision);
        if (revision === undefined) throw new UnavailableError(`The record of the job ${record.id} keeps changing.`);
        this.revision = revision;
        this.show(record);
        return;
      } catch (error) {
        if (!(error instanceof UnavailableError)) throw error;
        // Not a failure that a retry of the range could cure: whether its commit was stored is unknown.
        if (tries === WRITE_TRIES) throw new StorageError(`Cannot store the job's record. ${error.message}`);
        stored = undefined;
        await setTimeout(200 * tries);
      }
    }
  }
}
