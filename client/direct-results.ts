import type { Attempt, PartialKind } from '../shared/job/join-tasks.js';
import type { AttemptOutput, ResultStream, StoredPlan } from '../shared/job/results.js';
import { Condition } from '../shared/runtime/concurrency.js';
import { BATCH_BYTES, type Batch, batchBytes } from '../shared/table/batch.js';
import type { Overflow } from '../worker/memory/overflow.js';

const WAITING_BATCHES = 8;

/** Results within one process. Each range has one attempt, so its batches go to the reader at once. */
export class DirectResults implements ResultStream {
  private readonly waiting: Batch[] = [];
  private readonly changed = new Condition();
  private readonly overflow: Overflow;
  /** The ways to fetch the batches that wait for the task that combines. */
  private readonly partials = new Map<string, (() => Batch)[]>();
  private ended = false;
  /** In the stream plan, the range whose batches may go to the reader now. Later ones wait, which keeps their order. */
  private turn: number | undefined;

  constructor(overflow: Overflow) {
    this.overflow = overflow;
  }

  outputOf({ range }: Attempt, progress: AttemptOutput['progress']): AttemptOutput {
    const { partials, overflow } = this;
    const keyOf = (of: number, kind: PartialKind): string => `${of} ${kind}`;
    return {
      isFinal: true,
      publish: (batch, signal) => this.publish(range, batch, signal),
      async keep(kind, batch) {
        const parked = partials.get(keyOf(range, kind)) ?? [];
        partials.set(keyOf(range, kind), parked);
        parked.push(overflow.park(batch, batchBytes(batch)));
      },
      *kept(attempt, kind) {
        const parked = partials.get(keyOf(attempt.range, kind)) ?? [];
        for (let fetch = parked.shift(); fetch; fetch = parked.shift()) yield fetch();
      },
      progress,
      async finish() {},
    };
  }

  private get isFull(): boolean {
    return (
      this.waiting.reduce((bytes, batch) => bytes + Math.max(BATCH_BYTES, batchBytes(batch)), 0) >=
      WAITING_BATCHES * BATCH_BYTES
    );
  }

  private async publish(range: number, batch: Batch, signal: AbortSignal): Promise<void> {
    while ((this.turn ?? range) < range || this.isFull) await this.changed.wait(signal);
    this.waiting.push(batch);
    this.changed.notify();
  }

  async begin({ streamed }: StoredPlan): Promise<void> {
    this.turn = streamed && 0;
  }

  async commit(): Promise<boolean> {
    if (this.turn !== undefined) this.turn++;
    this.changed.notify();
    return true;
  }

  start(): void {}

  abandon(): void {}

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
