import { randomUUID } from 'node:crypto';
import { Crew } from '../coordinator/crew.js';
import { runJob } from '../coordinator/run-job.js';
import type { Batch } from '../shared/batch.js';
import { AbortScope } from '../shared/concurrency.js';
import { CancelledError } from '../shared/errors.js';
import type { JobSpec } from '../shared/job.js';
import { Worker } from '../worker/worker.js';
import { DirectResults } from './direct-results.js';
import type { Runner, RunObserver } from './runner.js';

/** The coordinator's logic and one worker, in this process. */
export class EmbeddedRunner implements Runner {
  private readonly worker: Worker;
  private readonly jobs = new Map<string, { results: DirectResults; ended?: Promise<unknown> }>();

  constructor({ threads, memory }: { threads: number; memory: number }) {
    const resultsOf = (job: string): DirectResults => this.jobs.get(job)?.results as DirectResults;
    this.worker = new Worker({ id: 'embedded', threads, memory, resultsOf });
  }

  ready(): Promise<void> {
    return this.worker.ready();
  }

  async *run(spec: JobSpec, observer: RunObserver, outer: AbortSignal): AsyncGenerator<Batch> {
    const id = randomUUID();
    const scope = new AbortScope(outer);
    const results = new DirectResults();
    const stats = runJob({ id, spec, crew: new Crew([this.worker]), results, observer, signal: scope.signal });
    const ended = stats
      .then(() => results.end())
      .catch((error) => scope.abort(error))
      .finally(() => this.jobs.delete(id));
    this.jobs.set(id, { results, ended });
    try {
      yield* results.read(scope.signal);
      observer.onStats(await stats);
    } finally {
      scope.abort(new CancelledError());
      await ended;
      scope.close();
    }
  }

  /** The jobs must have been told to stop. */
  async close(): Promise<void> {
    await Promise.all([...this.jobs.values()].map(({ ended }) => ended));
    await this.worker.close();
  }
}
