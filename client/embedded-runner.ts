import { randomUUID } from 'node:crypto';
import { Roster } from '../coordinator/dispatch/roster.js';
import { runJob } from '../coordinator/run-job.js';
import { endFolder } from '../coordinator/stages/folder-stages.js';
import { localFiles } from '../formats/files/files.js';
import { CancelledError } from '../shared/errors.js';
import type { JobSpec } from '../shared/job/spec.js';
import type { WorkerLink } from '../shared/job/worker-link.js';
import { AbortScope } from '../shared/runtime/concurrency.js';
import type { Batch } from '../shared/table/batch.js';
import { Store } from '../shared/temporary/store.js';
import { allowanceOf, Overflow } from '../worker/memory/overflow.js';
import type { Threads } from '../worker/threads/threads.js';
import { Worker } from '../worker/worker.js';
import { DirectResults } from './direct-results.js';
import type { Resources } from './options.js';
import type { Runner, RunObserver } from './runner.js';

/** The coordinator's logic and one worker, in this process. */
export class EmbeddedRunner implements Runner {
  private readonly worker: Worker;
  private readonly resources: Resources;
  private readonly running = new Set<Promise<unknown>>();

  constructor(resources: Resources, seemsTiny = false) {
    this.resources = resources;
    this.worker = new Worker({ ...resources, files: localFiles, outputs: 'any', seemsTiny });
  }

  get threads(): Threads {
    return this.worker.threads;
  }

  get memory(): number {
    return this.resources.memory;
  }

  ready(): Promise<void> {
    return this.worker.ready();
  }

  async *run(spec: JobSpec, observer: RunObserver, outer: AbortSignal): AsyncGenerator<Batch> {
    const scope = new AbortScope(outer);
    // The partials have an allowance of their own, or they would leave none for the groups that they are added to.
    const partials = new Overflow(allowanceOf(this.resources.memory / 2, this.resources.threads), new Store());
    const results = new DirectResults(partials);
    const roster = new Roster();
    roster.add(this.linkFor(results));
    const id = randomUUID();
    let attempts = 0;
    const context = {
      id,
      key: id,
      nextAttempt: (): number => attempts++,
      since: performance.now(),
      spec,
      roster,
      results,
      observer,
      format: observer.format,
      signal: scope.signal,
    };
    const stats = runJob(context);
    const ended: Promise<unknown> = stats
      .then(() => results.end())
      .catch((error) => endFolder(context, 'discard').then(() => scope.abort(error)))
      .finally(() => this.running.delete(ended));
    this.running.add(ended);
    try {
      yield* results.read(scope.signal);
      const told = await stats;
      observer.onStats({ ...told, spilledBytes: told.spilledBytes + partials.store.bytes });
    } finally {
      scope.abort(new CancelledError());
      await ended;
      partials.close();
      scope.close();
    }
  }

  /** The jobs must have been told to stop. */
  async close(): Promise<void> {
    await Promise.all(this.running);
    await this.worker.close();
  }

  private linkFor(results: DirectResults): WorkerLink {
    const { worker, running } = this;
    return {
      id: 'embedded',
      address: '',
      leaving: new AbortController().signal,
      lost: new AbortController().signal,
      isCutOff: false,
      usedMemory: 0,
      use: () => () => {},
      ...this.resources,
      get sharers() {
        return running.size;
      },
      open: (task, signal) => worker.open(task, signal),
      scan: (task, signal) => worker.scan(task, signal),
      join: (task, signal, progress) => worker.join(task, results.outputOf(task.attempt, progress), signal),
      stream: (task, signal, progress) => worker.stream(task, results.outputOf(task.attempt, progress), signal),
      combine: (task, signal) =>
        worker.combine(
          task,
          results.outputOf(task.attempt, () => {}),
          signal,
        ),
      merge: (task, signal) => worker.merge(task, signal),
      folder: (task, signal) => worker.folder(task, signal),
      release: (job) => worker.release(job),
    };
  }
}
