import { StorageError } from '../../shared/errors.js';
import { purgeJob } from '../../shared/nats/attempts.js';
import type { Nats } from '../../shared/nats/connection.js';
import type { RecordStore } from '../../shared/nats/record-store.js';
import { sleep } from '../../shared/runtime/concurrency.js';
import { type JobRecord, jobRecordsOf } from './job-record.js';

const RETRY_MILLISECONDS = 250;

interface Owed {
  /** Tells the job from a later one with the same request id. */
  createdAt: string;
  epoch: number;
  ending: Partial<JobRecord>;
  isFreed?: boolean;
}

/**
 * The failures, cancellations and discards that could not be stored, because the store was down or full.
 * They outlast a term: clients learn of them from here, and they are stored as soon as that works.
 */
export class OwedEndings {
  private readonly owed = new Map<string, Owed>();
  private readonly nats: Nats;
  private readonly records: RecordStore<JobRecord>;
  private readonly signal: AbortSignal;
  private isSettling = false;

  constructor(nats: Nats, signal: AbortSignal) {
    this.nats = nats;
    this.records = jobRecordsOf(nats);
    this.signal = signal;
  }

  /** The job's results are freed too, unless a coordinator of a later epoch has taken it. */
  add(record: JobRecord, epoch: number, ending: Partial<JobRecord>): void {
    const { id, createdAt } = record;
    this.owed.set(id, { createdAt, epoch, ending: { ...this.owedTo(record)?.ending, ...ending } });
    if (!this.isSettling) this.settleAll().catch(() => {});
  }

  applyTo(record: JobRecord): JobRecord {
    return { ...record, ...this.owedTo(record)?.ending };
  }

  private owedTo({ id, createdAt, epoch = 0 }: JobRecord): Owed | undefined {
    const owed = this.owed.get(id);
    return owed?.createdAt === createdAt && owed.epoch >= epoch ? owed : undefined;
  }

  private async settleAll(): Promise<void> {
    this.isSettling = true;
    while (this.owed.size > 0) {
      let hasNoRoom = false;
      for (const [id, owed] of this.owed) {
        if (hasNoRoom && owed.isFreed) continue;
        await this.settle(id, owed).catch((error) => (hasNoRoom ||= error instanceof StorageError));
      }
      await sleep(RETRY_MILLISECONDS, this.signal);
    }
    this.isSettling = false;
  }

  private async settle(id: string, owed: Owed): Promise<void> {
    const stored = await this.records.get(id);
    if (stored && this.owedTo(stored.record)) {
      const record = { ...this.applyTo(stored.record), epoch: owed.epoch };
      const revision = await this.records.put(id, record, stored.revision).catch(async (error) => {
        if (error instanceof StorageError && !owed.isFreed) {
          await purgeJob(this.nats, id);
          owed.isFreed = true;
        }
        throw error;
      });
      if (revision === undefined) return;
      await purgeJob(this.nats, id);
    }
    if (this.owed.get(id) === owed) this.owed.delete(id);
  }
}
