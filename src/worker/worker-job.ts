import type { Block } from '../shared/block.js';
import { AbortScope } from '../shared/concurrency.js';
import { UnavailableError } from '../shared/errors.js';
import type { Side } from '../shared/job.js';
import { offsetOf } from '../shared/plan.js';
import type { PullRequest } from '../shared/tasks.js';
import type { Routes, RouteTask } from './exchange/route-block.js';
import type { Selection } from './exchange/row-chunks.js';
import type { Lease } from './memory/lease.js';
import type { Files } from './scan/files.js';
import type { Threads } from './threads/threads.js';

/** What a worker keeps for one job between its tasks. */
export class WorkerJob {
  readonly lease: Lease;
  readonly files: Files;
  private readonly threads: Threads;
  private readonly lifetime = new AbortScope();
  private readonly tasks = new Set<Promise<unknown>>();
  private readonly blocks: Record<Side, Block[]> = { left: [], right: [] };
  private readonly routes = new Map<Block, Promise<Routes>>();

  constructor(threads: Threads, lease: Lease, files: Files) {
    this.threads = threads;
    this.lease = lease;
    this.files = files;
  }

  /** Runs a task that stops when its caller says so, or when the job ends. */
  async run<T>(signal: AbortSignal, task: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const scope = new AbortScope(signal, this.lifetime.signal);
    const running = task(scope.signal);
    this.tasks.add(running);
    try {
      return await running;
    } finally {
      this.tasks.delete(running);
      scope.abort();
      scope.close();
    }
  }

  keep(side: Side, index: number, block: Block): void {
    this.blocks[side][index] = block;
  }

  block(side: Side, index: number): Block {
    const block = this.blocks[side][index];
    if (!block) throw new UnavailableError('A worker no longer has the rows that it scanned.');
    return block;
  }

  /** The rows of this worker's splits that reach a range. */
  select({ side, holdings, axis, edges, reach, range }: PullRequest): Promise<Selection[]> {
    const selectFrom = async (block: Block, firstRow: number): Promise<Selection> => {
      const { starts, rows } = await this.routesOf(block, { cutAt: offsetOf(axis), edges, reach });
      return { block, firstRow, rows: rows.subarray(starts[range], starts[range + 1]) };
    };
    return Promise.all(holdings.map(async ({ index, firstRow }) => selectFrom(this.block(side, index), firstRow)));
  }

  /** Stops the job's tasks, and then frees what they used. */
  async end(): Promise<void> {
    this.lifetime.abort(new UnavailableError('The worker has let go of the job.'));
    // Closing the files also stops the downloads that tasks may be waiting for.
    await Promise.allSettled([...this.tasks, this.files.close()]);
    this.lease.end();
  }

  // A job has one plan, so a block is routed once for all its ranges.
  private routesOf(block: Block, task: Omit<RouteTask, 'boxes'>): Promise<Routes> {
    const routes =
      this.routes.get(block) ??
      this.run(this.lifetime.signal, async (signal) => {
        const found = await this.threads.run('routeBlock', { ...task, boxes: block.boxes }, signal);
        this.lease.hold(found.rows.byteLength);
        return found;
      });
    this.routes.set(block, routes);
    return routes;
  }
}
