import { setImmediate } from 'node:timers/promises';
import { bytesOf } from '../shared/columns.js';
import { UnavailableError } from '../shared/errors.js';
import type { Layer } from '../shared/formats/reader.js';
import type { Side } from '../shared/job.js';
import { reachOf } from '../shared/plan.js';
import { copyShared, isShared } from '../shared/shared-memory.js';
import type {
  AttemptOutput,
  JoinReport,
  JoinTask,
  OpenTask,
  PullRequest,
  ScanReport,
  ScanTask,
} from '../shared/tasks.js';
import { type Pull, pullSide } from './exchange/pull-side.js';
import { chunksOf, type RowChunk } from './exchange/row-chunks.js';
import { joinRange } from './join/join-range.js';
import { numberSlots, type Slots } from './join/slots.js';
import { Arena } from './memory/arena.js';
import { Lease } from './memory/lease.js';
import { Memory } from './memory/memory.js';
import type { Files } from './scan/files.js';
import { openLayer } from './scan/open-layer.js';
import { Threads } from './threads/threads.js';
import { WorkerJob } from './worker-job.js';

export interface WorkerOptions {
  threads: number;
  memory: number;
  filesForJob(): Files;
}

/** A worker's place among its peers. */
export interface Peers {
  ownAddress: string;
  pull(address: string, request: PullRequest, signal: AbortSignal): AsyncGenerator<RowChunk>;
}

/** Scans splits, keeps their blocks, serves their rows, and joins ranges on its threads. */
export class Worker {
  private readonly threads: Threads;
  private readonly memory: Memory;
  private readonly filesForJob: () => Files;
  private readonly jobs = new Map<string, WorkerJob>();

  constructor({ threads, memory, filesForJob }: WorkerOptions) {
    this.threads = new Threads(threads);
    this.memory = new Memory(memory, () => this.threads.tidy());
    this.filesForJob = filesForJob;
  }

  get jobIds(): string[] {
    return [...this.jobs.keys()];
  }

  ready(): Promise<void> {
    return this.threads.ready();
  }

  open(task: OpenTask, signal: AbortSignal): Promise<Layer> {
    const job = this.jobOf(task.job);
    return job.run(signal, (signal) => openLayer(task, job.files, signal));
  }

  scan({ job: id, side, index, source, ...scan }: ScanTask, signal: AbortSignal): Promise<ScanReport> {
    const job = this.jobOf(id);
    return job.run(signal, async (signal) => {
      const from =
        source.kind === 'boxes'
          ? share(source.boxes.subarray(4 * scan.split.start, 4 * scan.split.end), job.lease)
          : await job.files.pathOf(source.kind, scan.split, signal);
      const { block, report } = await this.threads.run('scanSplit', { ...scan, from }, signal);
      job.lease.hold(report.bytes);
      job.keep(side, index, block);
      return report;
    });
  }

  async *serveRows(request: PullRequest): AsyncGenerator<RowChunk> {
    const job = this.jobs.get(request.job);
    if (!job) throw new UnavailableError('A worker no longer has the rows that it scanned.');
    for (const chunk of chunksOf(await job.select(request))) {
      yield chunk;
      // Rows for this worker itself wait on no socket, and must not keep heartbeats from going out.
      await setImmediate();
    }
  }

  /** Without `peers`, this is the job's only worker. */
  join(task: JoinTask, results: AttemptOutput, signal: AbortSignal, peers?: Peers): Promise<JoinReport> {
    const job = this.jobOf(task.attempt.job);
    return job.run(signal, async (signal) => {
      const lease = new Lease(this.memory);
      const arena = new Arena(this.memory);
      try {
        const sides = [await this.gather(job, task, 'left', lease, signal, peers)];
        if (task.right) sides.push(await this.gather(job, task, 'right', lease, signal, peers));
        const slots = sides.map((side) => side.slots);
        const joined = await joinRange(task, slots, { threads: this.threads, arena, results, signal });
        const report = { ...joined, pulled: sides.reduce((rows, side) => rows + side.pulled, 0) };
        await results.finish(report, signal);
        return report;
      } finally {
        arena.end();
        lease.end();
      }
    });
  }

  /** Frees all that is held for a job. */
  async release(id: string): Promise<void> {
    const job = this.jobs.get(id);
    this.jobs.delete(id);
    await job?.end();
  }

  async close(): Promise<void> {
    await Promise.all(this.jobIds.map((id) => this.release(id)));
    await this.threads.close();
    this.memory.dropSpare();
  }

  private async gather(
    job: WorkerJob,
    { attempt, plan, cells, ...holdingsOf }: JoinTask,
    side: Side,
    lease: Lease,
    signal: AbortSignal,
    peers: Peers | undefined,
  ): Promise<{ slots: Slots; pulled: number }> {
    const holdings = holdingsOf[side] ?? [];
    // A worker that has every split joins them where they lie.
    if (
      !peers ||
      [...holdingsOf.left, ...(holdingsOf.right ?? [])].every(({ worker }) => worker === peers.ownAddress)
    ) {
      return { slots: numberSlots(holdings.map(({ index }) => job.block(side, index))), pulled: 0 };
    }
    const pull: Pull = (address, held, signal) => {
      const request = {
        job: attempt.job,
        side,
        holdings: held,
        axis: plan.cut,
        reach: reachOf(plan.distance),
        edges: plan.edges,
        range: attempt.range,
      };
      return address === peers.ownAddress ? this.serveRows(request) : peers.pull(address, request, signal);
    };
    const { slots, rowsFrom } = await pullSide(holdings, cells !== undefined, pull, lease, signal);
    rowsFrom.delete(peers.ownAddress);
    return { slots, pulled: [...rowsFrom.values()].reduce((sum, rows) => sum + rows, 0) };
  }

  private jobOf(id: string): WorkerJob {
    const job = this.jobs.get(id) ?? new WorkerJob(this.threads, new Lease(this.memory), this.filesForJob());
    this.jobs.set(id, job);
    return job;
  }
}

function share(boxes: Float64Array, lease: Lease): Float64Array {
  if (isShared(boxes)) return boxes;
  const shared = lease.array(Float64Array, boxes.length);
  copyShared(boxes, bytesOf(shared));
  return shared;
}
