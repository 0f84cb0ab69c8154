import type { JobFiles } from '../../formats/files/job-files.js';
import { UnavailableError } from '../../shared/errors.js';
import type { Side } from '../../shared/job/side.js';
import { AbortScope } from '../../shared/runtime/concurrency.js';
import { Store } from '../../shared/temporary/store.js';
import { LargeShapes } from '../exchange/large-shapes.js';
import { Allotment } from '../memory/allotment.js';
import type { Arena } from '../memory/arena.js';
import type { Memory } from '../memory/memory.js';
import { type Allowance, Overflow } from '../memory/overflow.js';
import type { Threads } from '../threads/threads.js';
import { JobExchange } from './job-exchange.js';
import { JobSplits } from './job-splits.js';

/** What a worker keeps for one job between its tasks. */
export class WorkerJob {
  readonly allotment: Allotment;
  readonly overflow: Overflow;
  readonly files: JobFiles;
  readonly store = new Store();
  readonly splits: JobSplits;
  readonly largeShapes: Record<Side, LargeShapes>;
  readonly exchange: JobExchange;
  readonly threads: Threads;
  readonly memory: Memory;
  private readonly lifetime = new AbortScope();
  private readonly tasks = new Set<Promise<unknown>>();
  private readonly made = new Map<string, Promise<unknown>>();
  private readonly arenas: Arena[] = [];

  constructor(threads: Threads, memory: Memory, files: JobFiles, allowance: Allowance) {
    const allotment = new Allotment(memory);
    this.memory = memory;
    this.threads = threads;
    this.allotment = allotment;
    this.overflow = new Overflow(allowance, this.store);
    this.files = files;
    this.splits = new JobSplits(this);
    this.exchange = new JobExchange(this);
    this.largeShapes = { left: new LargeShapes(allotment), right: new LargeShapes(allotment) };
  }

  /** Runs a task that stops when its caller says so, or when the job ends. */
  async run<T>(signal: AbortSignal, task: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const scope = new AbortScope(signal, this.lifetime.signal);
    const running = task(scope.signal);
    this.tasks.add(running);
    try {
      return await running;
    } catch (error) {
      // Files that are closed under a task fail it in ways that look like bad input, which would not be tried again.
      throw this.lifetime.signal.reason ?? error;
    } finally {
      this.tasks.delete(running);
      scope.abort();
      scope.close();
    }
  }

  /** Makes something that all the job's tasks share. It is made again only if that failed. */
  once<T>(name: string, make: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const made = this.made.get(name) ?? this.run(this.lifetime.signal, make);
    if (!this.made.has(name)) made.catch(() => this.made.delete(name));
    this.made.set(name, made);
    return made as Promise<T>;
  }

  /** An arena that lasts as long as the job. */
  keepArena(arena: Arena): Arena {
    this.arenas.push(arena);
    return arena;
  }

  /** Stops the job's tasks, and then frees what they used. */
  async end(): Promise<void> {
    this.lifetime.abort(new UnavailableError('The worker has let go of the job.'));
    // Closing the files also stops the downloads that tasks may be waiting for.
    await Promise.allSettled([...this.tasks, this.files.close()]);
    for (const arena of this.arenas) arena.end();
    this.splits.end();
    this.allotment.end();
    this.overflow.close();
  }
}
