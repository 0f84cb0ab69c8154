import type { Batch } from '../shared/batch.js';
import { Condition } from '../shared/concurrency.js';
import type { ResultStream } from '../shared/tasks.js';

const WAITING_BATCHES = 8;

/** Results within one process. Each range has one attempt, so its batches go to the reader at once. */
export class DirectResults implements ResultStream {
  private readonly waiting: Batch[] = [];
  private readonly changed = new Condition();
  private ended = false;

  async publish(batch: Batch, signal: AbortSignal): Promise<void> {
    while (this.waiting.length >= WAITING_BATCHES) await this.changed.wait(signal);
    this.waiting.push(batch);
    this.changed.notify();
  }

  async begin(): Promise<void> {}

  async commit(): Promise<boolean> {
    return true;
  }

  async abandon(): Promise<void> {}

  end(): void {
    this.ended = true;
    this.changed.notify();
  }

  async *read(signal: AbortSignal): AsyncGenerator<Batch> {
    for (;;) {
      signal.throwIfAborted();
      const batch = this.waiting.shift();
      this.changed.notify();
      if (batch) yield batch;
      else if (this.ended) return;
      else await this.changed.wait(signal);
    }
  }
}
