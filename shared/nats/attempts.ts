// What an attempt at a range leaves in JetStream, under its own subjects: batches, and its latest counts.
import { headers } from 'nats';
import { messageOf, StorageError, UnavailableError } from '../errors.js';
import type { Attempt, JoinProgress, JoinReport, PartialKind } from '../job/join-tasks.js';
import type { AttemptOutput } from '../job/results.js';
import type { Batch } from '../table/batch.js';
import { decodeBatch, encodeBatch } from '../table/batch-codec.js';
import type { Nats } from './connection.js';
import { Outbox, WINDOW } from './outbox.js';
import { purge } from './purge.js';
import { COUNTS, MESSAGE_BYTES, RESULTS, readNext, subjectsOf } from './streams.js';

/** A batch's number in its attempt, how many more messages it takes, and a mark on all but its first. */
const BATCH_HEADER = 'Sweepjoin-Batch';
const MORE_HEADER = 'Sweepjoin-More';
const CONTINUED_HEADER = 'Sweepjoin-Continued';

const PROGRESS_MILLISECONDS = 100;

type Counts = { version: 1; progress: JoinProgress; report?: JoinReport };

function subjectOf({ job, range, number }: Attempt, kind?: PartialKind): string {
  return `${job}.${range}.${number}${kind ? `.${kind}` : ''}`;
}

/** A message that may or may not have been stored fails the attempt, and a new one starts afresh. */
export class StoredOutput implements AttemptOutput {
  private readonly nats: Nats;
  private readonly attempt: Attempt;
  private readonly outbox: Outbox;
  private readonly batches = new Map<string, number>();
  private progressAt = 0;

  constructor(nats: Nats, attempt: Attempt, signal: AbortSignal) {
    this.nats = nats;
    this.attempt = attempt;
    this.outbox = new Outbox(nats, signal);
  }

  publish(batch: Batch, signal: AbortSignal): Promise<void> {
    return this.keep(undefined, batch, signal);
  }

  async *kept(attempt: Attempt, kind: PartialKind, count: number): AsyncGenerator<Batch> {
    for (let number = 0, after = 0; number < count; number++) {
      const { bytes, sequence } = await readBatch(this.nats, attempt, number, after, kind);
      after = sequence;
      yield decodeBatch(bytes);
    }
  }

  async keep(kind: PartialKind | undefined, batch: Batch, signal: AbortSignal): Promise<void> {
    await this.outbox.untilAtMost(WINDOW, signal);
    const bytes = encodeBatch(batch);
    const subject = subjectOf(this.attempt, kind);
    const number = this.batches.get(subject) ?? 0;
    this.batches.set(subject, number + 1);
    for (let at = 0, more = Math.ceil(bytes.length / MESSAGE_BYTES) - 1; more >= 0; at += MESSAGE_BYTES, more--) {
      const labels = headers();
      labels.set(BATCH_HEADER, String(number));
      labels.set(MORE_HEADER, String(more));
      if (at > 0) labels.set(CONTINUED_HEADER, 'yes');
      const data = bytes.subarray(at, at + MESSAGE_BYTES);
      this.outbox.add({ subject: `${RESULTS.prefix}.${subject}`, data, headers: labels });
    }
  }

  progress(progress: JoinProgress): void {
    if (performance.now() - this.progressAt < PROGRESS_MILLISECONDS) return;
    this.progressAt = performance.now();
    this.storeCounts({ version: 1, progress });
  }

  async finish(report: JoinReport, signal: AbortSignal): Promise<void> {
    await this.outbox.untilAtMost(0, signal);
    this.storeCounts({ version: 1, progress: { fraction: 1, pairs: report.pairs }, report });
    await this.outbox.untilAtMost(0, signal);
  }

  private storeCounts(counts: Counts): void {
    const subject = `${COUNTS.prefix}.${subjectOf(this.attempt)}`;
    this.outbox.add({ subject, data: Buffer.from(JSON.stringify(counts)) });
  }
}

/** Returns the way to stop following. */
export function followProgress(nats: Nats, attempt: Attempt, onProgress: (progress: JoinProgress) => void): () => void {
  const subscription = nats.connection.subscribe(`${COUNTS.prefix}.${subjectOf(attempt)}`, {
    callback(error, message) {
      if (!error) onProgress(message.json<Counts>().progress);
    },
  });
  return () => subscription.unsubscribe();
}

/** The counts of an attempt that has finished. */
export async function readReport(nats: Nats, attempt: Attempt): Promise<JoinReport> {
  for (let after = 0; ; ) {
    // Even if they are lost, another attempt can make up for them.
    const { data, sequence } = await readNext(nats, COUNTS, subjectOf(attempt), after).catch((error) => {
      throw new UnavailableError(messageOf(error));
    });
    const { report }: Counts = JSON.parse(Buffer.from(data).toString());
    if (report) return report;
    after = sequence;
  }
}

/** The bytes of the batch with this number, which follows the sequence number `after`. */
export async function readBatch(
  nats: Nats,
  attempt: Attempt,
  number: number,
  after: number,
  kind?: PartialKind,
): Promise<{ bytes: Uint8Array; sequence: number }> {
  const parts: Uint8Array[] = [];
  for (let sequence = after, early = 0, expected: string | undefined; ; ) {
    const { data, headers: labels, sequence: next } = await readNext(nats, RESULTS, subjectOf(attempt, kind), sequence);
    sequence = next;
    const more = labels.get(MORE_HEADER);
    const isNextPart = expected === undefined ? !labels.has(CONTINUED_HEADER) : more === expected;
    if (labels.get(BATCH_HEADER) !== String(number) || !isNextPart) {
      // It may have overtaken a message that the server dropped, and then comes again after that one.
      // Copies of earlier batches are no sign of a loss.
      if (Number(labels.get(BATCH_HEADER)) < number || ++early < WINDOW) continue;
      throw new StorageError(
        `Batch ${number} of range ${attempt.range} is missing from JetStream. Run the join again.`,
      );
    }
    parts.push(data);
    early = 0;
    expected = String(Number(more) - 1);
    if (more === '0') {
      return { bytes: parts.length === 1 ? parts[0] : Buffer.concat(parts), sequence };
    }
  }
}

export async function purgeAttempt(nats: Nats, attempt: Attempt): Promise<void> {
  await Promise.all(['', '.*'].map((kinds) => purge(nats, RESULTS, subjectOf(attempt) + kinds)));
}

/** Frees what a job's attempts have stored, of those whose numbers are `unwanted`. Returns the numbers that it found. */
export async function purgeAttempts(
  nats: Nats,
  job: string,
  unwanted: (number: number) => boolean,
): Promise<Set<number>> {
  const purged = new Set<number>();
  for (const subject of await subjectsOf(nats, RESULTS, `${job}.>`)) {
    const number = Number(subject.split('.')[2]);
    if (!unwanted(number)) continue;
    await purge(nats, RESULTS, subject);
    purged.add(number);
  }
  return purged;
}

/** Leaves nothing of a job but the results of the attempts with these numbers. */
export async function purgeAllBut(nats: Nats, job: string, kept: Set<number>): Promise<void> {
  await Promise.all([purge(nats, COUNTS, `${job}.>`), purge(nats, RESULTS, `${job}.*.*.*`)]);
  await purgeAttempts(nats, job, (number) => !kept.has(number));
}

export async function purgeJob(nats: Nats, job: string): Promise<void> {
  await Promise.all([RESULTS, COUNTS].map((stream) => purge(nats, stream, `${job}.>`)));
}

/** The jobs that have results, partials or counts. */
export async function jobsWithMessages(nats: Nats): Promise<Set<string>> {
  const subjects = await Promise.all([RESULTS, COUNTS].map((stream) => subjectsOf(nats, stream, '>')));
  return new Set(subjects.flat().map((subject) => subject.split('.')[0]));
}
