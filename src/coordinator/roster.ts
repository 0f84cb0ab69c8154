import type { WorkerLink } from '../shared/tasks.js';

/** The workers that are there now. */
export class Roster {
  workers: WorkerLink[] = [];
  private readonly listeners = new Set<() => void>();

  /** The worker stays until it is lost. */
  add(worker: WorkerLink): void {
    this.change([...this.workers, worker]);
    worker.lost.addEventListener('abort', () => this.change(this.workers.filter((other) => other !== worker)));
  }

  /** Returns the way to stop listening. */
  onChange(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  private change(workers: WorkerLink[]): void {
    this.workers = workers;
    for (const listener of this.listeners) listener();
  }
}
