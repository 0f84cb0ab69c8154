import type { Block } from '../shared/block.js';
import type { Layer } from '../shared/formats/reader.js';
import type { Side } from '../shared/job.js';
import { isShared } from '../shared/shared-memory.js';
import type {
  JoinProgress,
  JoinReport,
  JoinTask,
  OpenTask,
  ResultStream,
  ScanReport,
  ScanTask,
  WorkerLink,
} from '../shared/tasks.js';
import { joinRange } from './join/join-range.js';
import { Arena } from './memory/arena.js';
import { Lease } from './memory/lease.js';
import { Memory } from './memory/memory.js';
import { openLayer } from './scan/open-layer.js';
import { Threads } from './threads/threads.js';

export interface WorkerOptions {
  id: string;
  threads: number;
  memory: number;
  resultsOf(job: string): Pick<ResultStream, 'publish'>;
}

/** What a worker keeps for a job between its tasks. */
interface JobState {
  lease: Lease;
  blocks: Record<Side, Block[]>;
}

/** Scans splits, keeps their blocks, and joins ranges on its threads. */
export class Worker implements WorkerLink {
  readonly id: string;
  readonly threads: number;
  readonly memory: number;
  private readonly options: WorkerOptions;
  private readonly pool: Threads;
  private readonly ledger: Memory;
  private readonly jobs = new Map<string, JobState>();

  constructor(options: WorkerOptions) {
    this.options = options;
    this.id = options.id;
    this.threads = options.threads;
    this.memory = options.memory;
    this.pool = new Threads(options.threads);
    this.ledger = new Memory(options.memory, () => this.pool.tidy());
  }

  ready(): Promise<void> {
    return this.pool.ready();
  }

  open({ side, input }: OpenTask): Promise<Layer> {
    return openLayer(input, side);
  }

  async scan(task: ScanTask, signal: AbortSignal): Promise<ScanReport> {
    const { lease, blocks } = this.stateOf(task.job);
    const { source } = task.input;
    const { start, end } = task.split;
    let from: string | Float64Array = source.kind === 'path' ? source.path : source.boxes.subarray(4 * start, 4 * end);
    if (typeof from !== 'string' && !isShared(from)) {
      const shared = lease.array(Float64Array, from.length);
      shared.set(from);
      from = shared;
    }
    const { split, keep, onBadRow, sampleEvery } = task;
    const { block, report } = await this.pool.run('scanSplit', { from, split, keep, onBadRow, sampleEvery }, signal);
    lease.hold(report.bytes);
    blocks[task.side][task.index] = block;
    return report;
  }

  async join(task: JoinTask, signal: AbortSignal, onProgress: (progress: JoinProgress) => void): Promise<JoinReport> {
    const { attempt, left, right } = task;
    const { blocks } = this.stateOf(attempt.job);
    const sides = [left.map(({ index }) => blocks.left[index])];
    if (right) sides.push(right.map(({ index }) => blocks.right[index]));
    const results = this.options.resultsOf(attempt.job);
    const arena = new Arena(this.ledger);
    try {
      return await joinRange(task, sides, {
        threads: this.pool,
        arena,
        signal,
        publish: (batch, signal) => results.publish(attempt, batch, signal),
        onProgress,
      });
    } finally {
      arena.end();
    }
  }

  async release(job: string): Promise<void> {
    this.jobs.get(job)?.lease.end();
    this.jobs.delete(job);
  }

  async close(): Promise<void> {
    await this.pool.close();
    this.ledger.dropSpare();
  }

  private stateOf(job: string): JobState {
    const state = this.jobs.get(job) ?? { lease: new Lease(this.ledger), blocks: { left: [], right: [] } };
    this.jobs.set(job, state);
    return state;
  }
}
