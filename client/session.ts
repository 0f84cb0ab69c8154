import { CancelledError, UsageError } from '../shared/errors.js';
import type { Output } from '../shared/job/choices.js';
import { encodingOf, type OutputFormat } from '../shared/job/outcome.js';
import type { JobSpec, JobStats } from '../shared/job/spec.js';
import { AbortScope, onAbort } from '../shared/runtime/concurrency.js';
import type { Batch } from '../shared/table/batch.js';
import type { Schema } from '../shared/table/schema.js';
import { removeLeftovers } from '../shared/temporary/folder.js';
import { Store } from '../shared/temporary/store.js';
import { inPieces } from '../worker/encode/in-pieces.js';
import { inOrder, ORDER_ADVICE, orderLimits } from '../worker/ordering/in-order.js';
import type { Runner, RunObserver } from './runner.js';

export interface Delivery extends Partial<Omit<RunObserver, 'format'>> {
  ordered: boolean;
  /** Given if the batches are to be pieces of a file. */
  file?: Omit<OutputFormat, 'ordered'> & { of: Output };
  signal?: AbortSignal;
}

/** The jobs of one client, wherever they run: their order, their cancelling and their end. */
export class Session {
  private readonly runner: Runner;
  private readonly lifetime = new AbortScope();
  private closed?: Promise<void>;

  constructor(runner: Runner) {
    this.runner = runner;
    removeLeftovers();
  }

  results(spec: JobSpec, delivery: Delivery): AsyncGenerator<Batch> {
    return this.deliver((observer, signal) => this.runner.run(spec, observer, signal), delivery);
  }

  async *deliver(
    run: (observer: RunObserver, signal: AbortSignal) => AsyncIterable<Batch>,
    { ordered, file, signal, ...listeners }: Delivery,
  ): AsyncGenerator<Batch> {
    if (this.closed) throw new UsageError('The engine is closed. Make a new one.');
    const scope = new AbortScope(this.lifetime.signal);
    const detach = signal && onAbort(signal, () => scope.abort(new CancelledError()));
    const { threads, memory } = this.runner;
    const ignore = (): void => {};
    const { onSchema = ignore, onProgress = ignore, onWarning = ignore, onStats = ignore } = listeners;
    try {
      scope.signal.throwIfAborted();
      const format = file && { format: file.format, escapeFormulas: file.escapeFormulas, ordered };
      let schema: Schema = { columns: [], types: [] };
      const noteSchema = (told: Schema): void => {
        schema = told;
        onSchema(told);
      };
      // The statistics wait until it is known what the ordering has spilled.
      let stats: JobStats | undefined;
      const noteStats = (told: JobStats): void => {
        stats = told;
      };
      const store = new Store(ORDER_ADVICE);
      const tellStats = (): void => {
        if (stats) onStats({ ...stats, spilledBytes: stats.spilledBytes + store.bytes });
        stats = undefined;
      };
      let batches = run({ onSchema: noteSchema, onProgress, onWarning, onStats: noteStats, format }, scope.signal);
      if (ordered) batches = inOrder(batches, () => schema.ordered === true, orderLimits(memory), store, scope.signal);
      if (file && format)
        batches = inPieces(
          batches,
          () => ({ output: file.of, encoding: encodingOf(format, schema, file.of) }),
          threads,
          scope.signal,
          memory,
        );
      for await (const batch of batches) {
        tellStats();
        yield batch;
        scope.signal.throwIfAborted();
      }
      tellStats();
    } finally {
      detach?.();
      scope.close();
    }
  }

  close(): Promise<void> {
    this.lifetime.abort(new CancelledError('The engine was closed while the join ran.'));
    this.closed ??= this.runner.close();
    return this.closed;
  }
}
