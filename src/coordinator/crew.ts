import { Condition } from '../shared/concurrency.js';
import type { WorkerLink } from '../shared/tasks.js';

/** The workers of one job. It gives each task to a worker that has room for it. */
export class Crew {
  readonly workers: WorkerLink[];
  private readonly load = new Map<WorkerLink, number>();
  private readonly freed = new Condition();

  constructor(workers: WorkerLink[]) {
    this.workers = workers;
  }

  /** `room` says how many of the job's tasks a worker may have at once. */
  async run<T>(
    room: (worker: WorkerLink) => number,
    signal: AbortSignal,
    task: (worker: WorkerLink) => Promise<T>,
  ): Promise<T> {
    const loadOf = (worker: WorkerLink): number => this.load.get(worker) ?? 0;
    for (;;) {
      signal.throwIfAborted();
      const worker = this.workers.find((worker) => loadOf(worker) < room(worker));
      if (!worker) {
        await this.freed.wait(signal);
        continue;
      }
      this.load.set(worker, loadOf(worker) + 1);
      try {
        return await task(worker);
      } finally {
        this.load.set(worker, loadOf(worker) - 1);
        this.freed.notify();
      }
    }
  }
}
