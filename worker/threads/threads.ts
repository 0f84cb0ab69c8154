import { randomUUID } from 'node:crypto';
import { BroadcastChannel } from 'node:worker_threads';
import { CancelledError, type Failure, fromFailure } from '../../shared/errors.js';
import { collectGarbage } from '../../shared/runtime/collect-garbage.js';
import { compileKernel } from '../kernel/kernel.js';
import { onMainThread } from './main-thread.js';
import type { Pool } from './pool.js';

export type Answer<T> = { result: T } | { failure: Failure };

/** A job whose tasks have taken this long on the main thread is not tiny after all. */
const TINY_JOB_MILLISECONDS = 100;

/** With no more of `--memory` than this for each thread, their heaps are kept small. */
const FRUGAL_THREAD_BYTES = 2 ** 28;

/** A worker's piscina threads. Tasks are short, so stopping one means not starting the next. */
export class Threads {
  readonly count: number;
  private pool?: Promise<Pool>;
  /** How much longer tasks may run on the main thread. */
  private mainThreadMilliseconds = 0;
  private readonly tidyRequests = new BroadcastChannel(`sweepjoin-${randomUUID()}`);
  /** Tasks wait here and not in piscina, which would end a thread to cancel its task. */
  private readonly waiting: (() => void)[] = [];
  private running = 0;
  private closed = false;
  private readonly isFrugal: boolean;

  constructor(count: number, seemsTiny = false, memory = Infinity) {
    this.count = count;
    this.isFrugal = memory / count <= FRUGAL_THREAD_BYTES;
    this.tidyRequests.unref();
    this.expect(seemsTiny);
  }

  /** If the coming work `seemsTiny`, it runs on the main thread, and goes to threads only when it proves not to be. */
  expect(seemsTiny: boolean): void {
    this.mainThreadMilliseconds = seemsTiny ? TINY_JOB_MILLISECONDS : 0;
    if (!seemsTiny) this.started();
  }

  /** Resolves once every thread has loaded its code. */
  async ready(): Promise<void> {
    const { signal } = new AbortController();
    await Promise.all(Array.from({ length: this.count }, () => this.run(prepareThread, null, signal)));
  }

  /** `work` must be listed in `thread-entry.ts`. The `batches` and the `moved` bytes of its result are moved here, and not copied. */
  async run<Task, Result>(work: (task: Task) => Result, task: Task, signal: AbortSignal): Promise<Awaited<Result>> {
    if (this.running < this.count) this.running++;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      signal.throwIfAborted();
      const answer: Answer<Awaited<Result>> =
        (this.mainThreadMilliseconds > 0 ? await onMainThread(() => this.runIfTiny(work, task, signal)) : undefined) ??
        (await (await this.started()).run({ name: work.name, task }));
      if ('failure' in answer) throw fromFailure(answer.failure);
      return answer.result;
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.running--;
    }
  }

  /** Makes every thread, this one too, let go of the shared buffers that are no longer used. */
  tidy(): void {
    setTimeout(() => {
      if (!this.closed) this.tidyRequests.postMessage(null);
      collectGarbage();
    }, 10).unref();
  }

  async close(): Promise<void> {
    this.closed = true;
    this.tidyRequests.close();
    await (await this.pool)?.close();
  }

  private started(): Promise<Pool> {
    this.pool ??= import('./pool.js').then(({ startPool }) =>
      startPool(this.count, this.tidyRequests.name, this.isFrugal),
    );
    return this.pool;
  }

  private async runIfTiny<Task, Result>(
    work: (task: Task) => Result,
    task: Task,
    signal: AbortSignal,
  ): Promise<Answer<Awaited<Result>> | undefined> {
    signal.throwIfAborted();
    if (this.closed) throw new CancelledError();
    if (this.mainThreadMilliseconds <= 0) return undefined;
    const began = performance.now();
    try {
      // The copies are those that a message makes: a task may change what it is given, and return its scratch memory.
      return { result: structuredClone(await work(structuredClone(task))) };
    } finally {
      this.mainThreadMilliseconds -= performance.now() - began;
    }
  }
}

export function prepareThread(): void {
  compileKernel();
}
