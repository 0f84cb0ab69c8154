import type { How } from '../../shared/job/choices.js';
import type { HeldTask } from '../../shared/job/join-tasks.js';
import type { Grouping, Refinement } from '../../shared/job/refinement.js';
import type { AttemptOutput } from '../../shared/job/results.js';
import { together } from '../../shared/runtime/concurrency.js';
import { GroupPile } from '../groups/group-pile.js';
import type { WorkerJob } from '../job/worker-job.js';
import type { Allotment } from '../memory/allotment.js';
import { Arena } from '../memory/arena.js';
import type { Memory } from '../memory/memory.js';
import type { Overflow } from '../memory/overflow.js';
import { marksFor } from '../rows/matches.js';
import { type SideRows, wholeSide, withShapeStore } from '../rows/slots.js';
import { buildTrees } from '../search/trees.js';
import type { Threads } from '../threads/threads.js';
import { type HeldStripes, stripeHeld } from './held-stripes.js';

/** What the tasks of the stream plan work with. */
export interface StreamContext {
  job: WorkerJob;
  threads: Threads;
  memory: Memory;
  /** The attempt's own. */
  overflow: Overflow;
}

/** What a worker prepares of the held side. Each part is made once for a job, when a task first needs it. */
export class HeldSide {
  private readonly task: HeldTask;
  private readonly context: StreamContext;

  constructor(task: HeldTask, context: StreamContext) {
    this.task = task;
    this.context = context;
  }

  rows(): Promise<SideRows> {
    const { job, threads, memory } = this.context;
    return job.once('held rows', async (signal) => {
      const splits = await together(
        signal,
        this.task.splits.map((split) => (signal) => job.splits.obtain(split, signal)),
      );
      const { slots, tables } = wholeSide(splits, job.allotment);
      const rows = { slots: withShapeStore(slots, 0, job.allotment), tables };
      // Reading large shapes leaves the threads with more scratch memory than the streamed side is likely to need.
      if (memory.used > memory.limit / 2) threads.tidy();
      return rows;
    });
  }

  stripes(): Promise<HeldStripes> {
    const { job, threads, memory } = this.context;
    return job.once('held stripes', async (signal) =>
      stripeHeld((await this.rows()).slots, this.task.plan, job.keepArena(new Arena(memory)), threads, signal),
    );
  }

  trees(refinement: Refinement | undefined): Promise<Float64Array[]> {
    const { job, threads } = this.context;
    return job.once('held trees', async (signal) => {
      const { slots, tables } = await this.rows();
      const nearest = refinement?.nearest ? { refinement, tables } : undefined;
      return buildTrees(slots, { threads, allotment: job.allotment, signal }, nearest);
    });
  }

  /**
   * Where an attempt adds up what the task that combines needs. If attempts are never repeated, they all share one,
   * so that memory does not grow with the streamed side.
   */
  async tally(
    how: How,
    grouping: Grouping | undefined,
    { isFinal }: AttemptOutput,
    allotment: Allotment,
  ): Promise<Tally> {
    const { job, threads, overflow } = this.context;
    const { side } = this.task;
    const make = async (own: Allotment, ownOverflow: Overflow): Promise<Tally> => ({
      marks: marksFor(how, { [side]: (await this.rows()).slots }, own)[side],
      groups: grouping && new GroupPile(grouping, threads, ownOverflow),
    });
    return isFinal ? job.once('tally', () => make(job.allotment, job.overflow)) : make(allotment, overflow);
  }
}

export interface Tally {
  /** Of the held side, if its rows may be results by themselves. */
  marks?: Uint8Array;
  groups?: GroupPile;
}
