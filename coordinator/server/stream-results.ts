import { blamed, type Failure, fromFailure, StorageError, UsageError } from '../../shared/errors.js';
import type { BatchMessage, ResultsRequest } from '../../shared/grpc/messages.js';
import { Refusal } from '../../shared/grpc/status.js';
import { isFinished } from '../../shared/job/spec.js';
import { readBatch } from '../../shared/nats/attempts.js';
import type { Nats } from '../../shared/nats/connection.js';
import { partsOfBatch } from './batch-parts.js';
import { aggregatesAmong } from './cells-of-columns.js';
import type { StoredJob } from './stored-job.js';

/** Yields committed results from a cursor on, one batch at a time, and waits for more until the job finishes. */
export async function* streamResults(
  job: StoredJob,
  request: ResultsRequest,
  nats: Nats,
  signal: AbortSignal,
): AsyncGenerator<BatchMessage> {
  throwIfResultsAreGone(job);
  let [commit, sent, sequence, row] = request.cursor ? placeOf(request.cursor, job) : [0, 0, 0, 0];
  for (let first = true; ; ) {
    const { id, spec, state, commits, columns, types = [], geometry } = job.record;
    throwIfResultsAreGone(job);
    if (commit === commits.length) {
      if (isFinished(state)) return;
      await job.changed.wait(signal);
    } else if (sent === commits[commit].batches) {
      [commit, sent, sequence] = [commit + 1, 0, 0];
    } else {
      const attempt = { job: id, range: commits[commit].range, number: commits[commit].attempt };
      const read = await readBatch(nats, attempt, sent, sequence).catch(async (error) => {
        if (job.doom) throw failureOf(job.doom);
        if (await job.isDiscarded()) job.show({ resultsDiscarded: true });
        throwIfResultsAreGone(job);
        throw error instanceof StorageError ? new Refusal('DATA_LOSS', error.message, error.code) : error;
      });
      const before = [commit, sent, sequence, attempt.number];
      const after = [commit, sent + 1, read.sequence, attempt.number];
      const schema = { columns, types, geometry, aggregates: aggregatesAmong(columns, spec) };
      for (const { fields, nextRow } of partsOfBatch(read.bytes, row, schema, request)) {
        yield { ...fields, columns: first ? columns : [], cursor: (nextRow ? [...before, nextRow] : after).join('.') };
        first = false;
      }
      [sent, sequence, row] = [sent + 1, read.sequence, 0];
    }
  }
}

/**
 * A cursor is a commit, the number of its batches that were sent, the last one's place in the stream, and its attempt.
 * The attempt tells it from the commit that takes its place after a store has gone back.
 * A fifth number is how many rows of the next batch were sent, if that took several messages.
 */
function placeOf(cursor: string, { record }: StoredJob): number[] {
  if (!/^\d{1,15}(\.\d{1,15}){3,4}$/.test(cursor)) throw new UsageError('The cursor is not one that a batch had.');
  const [commit, sent, sequence, attempt, row = 0] = cursor.split('.').map(Number);
  if (record.commits[commit]?.attempt !== attempt || sent + Math.sign(row) > record.commits[commit].batches) {
    const message = 'JetStream has lost results that were already sent, or the cursor is of another job.';
    throw new Refusal('DATA_LOSS', `${message} Start over.`, 'STORAGE');
  }
  return [commit, sent, sequence, row];
}

function throwIfResultsAreGone({ record: { id, failure, resultsDiscarded } }: StoredJob): void {
  if (failure) throw failureOf(failure);
  if (resultsDiscarded) {
    throw new Refusal(
      'FAILED_PRECONDITION',
      `The results of the job ${id} were discarded. To keep results, use --detach.`,
    );
  }
}

/** UNAVAILABLE would invite a client to call again, and the job will not get any better. */
function failureOf(failure: Failure): Error {
  return failure.code === 'UNAVAILABLE'
    ? blamed(new Refusal('ABORTED', failure.message, failure.code), failure)
    : fromFailure(failure);
}
