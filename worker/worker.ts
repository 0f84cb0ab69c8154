import type { Files } from '../formats/files/files.js';
import { JobFiles } from '../formats/files/job-files.js';
import { UnavailableError } from '../shared/errors.js';
import type { Attempt, CombineTask, JoinReport, JoinTask, StreamTask } from '../shared/job/join-tasks.js';
import type { Layer } from '../shared/job/layer.js';
import type { Outcome } from '../shared/job/outcome.js';
import type { FolderReport, FolderTask, MergeTask } from '../shared/job/parts.js';
import type { AttemptOutput } from '../shared/job/results.js';
import type { OpenTask, ScanReport, ScanTask } from '../shared/job/scan-tasks.js';
import type { Released } from '../shared/job/worker-link.js';
import { Store } from '../shared/temporary/store.js';
import { AttemptResults } from './assemble/attempt-results.js';
import { combine } from './combine/combine.js';
import type { Peers } from './exchange/peers.js';
import type { JobExchange } from './job/job-exchange.js';
import { WorkerJob } from './job/worker-job.js';
import { Allotment } from './memory/allotment.js';
import { Arena } from './memory/arena.js';
import { Memory } from './memory/memory.js';
import { type Allowance, allowanceOf, Overflow } from './memory/overflow.js';
import { openLayer } from './open/open-layer.js';
import type { OutputAccess } from './parts/output-access.js';
import type { PartContext } from './parts/part-tasks.js';
import { firstMatchRange } from './ranges/first-match-range.js';
import { joinRange } from './ranges/join-range.js';
import { largestOverlapRange } from './ranges/largest-overlap-range.js';
import { nearestRange } from './ranges/nearest-range.js';
import { RangeRows } from './ranges/range-rows.js';
import type { StreamContext } from './stream/held-side.js';
import { streamSplits } from './stream/stream-splits.js';
import { Threads } from './threads/threads.js';

export interface WorkerOptions {
  threads: number;
  memory: number;
  files: Files;
  /** By default, nowhere. */
  outputs?: OutputAccess;
  /** True if threads are likely to take longer to start than the work takes. */
  seemsTiny?: boolean;
  /** True if a job that others crowd out of memory is run again, alone. */
  takesTurns?: boolean;
}

/** Room for the split that a thread reads from a server, and for the next. */
const FETCHED_BYTES_A_THREAD = 2 ** 25;

/** Scans splits, keeps their blocks, serves their rows, and joins on its threads. */
export class Worker {
  readonly threads: Threads;
  private readonly memory: Memory;
  private readonly allowance: Allowance;
  private readonly files: Files;
  private readonly outputs: OutputAccess;
  private readonly cacheBytes: number;
  private readonly jobs = new Map<string, WorkerJob>();

  constructor({ threads, memory, files, outputs = { prefixes: [] }, seemsTiny, takesTurns = false }: WorkerOptions) {
    this.threads = new Threads(threads, seemsTiny, memory);
    this.memory = new Memory(memory, () => this.threads.tidy());
    this.memory.mayRefuse = () => takesTurns && this.jobs.size > 1;
    this.allowance = allowanceOf(memory, threads, () => this.memory.used);
    this.files = files;
    this.outputs = outputs;
    this.cacheBytes = Math.min(memory / 8, Math.max(4, threads) * FETCHED_BYTES_A_THREAD);
  }

  get jobIds(): string[] {
    return [...this.jobs.keys()];
  }

  get usedMemory(): number {
    return this.memory.used;
  }

  ready(): Promise<void> {
    return this.threads.ready();
  }

  open(task: OpenTask, signal: AbortSignal): Promise<Layer> {
    const job = this.jobOf(task.job);
    return job.run(signal, (signal) => openLayer(task, { files: job.files, threads: this.threads, signal }));
  }

  scan(task: ScanTask, signal: AbortSignal): Promise<ScanReport> {
    const job = this.jobOf(task.job);
    return job.run(signal, (signal) => job.splits.scan(task, signal));
  }

  rowsOf(id: string): JobExchange {
    const job = this.jobs.get(id);
    if (!job) throw new UnavailableError('A worker no longer has the rows that it scanned.');
    return job.exchange;
  }

  /** Without `peers`, this is the job's only worker. */
  join(task: JoinTask, output: AttemptOutput, signal: AbortSignal, peers?: Peers): Promise<JoinReport> {
    return this.attempt(task, output, signal, async (output, { job, threads, memory, overflow }, allotment, signal) => {
      const arena = new Arena(memory);
      const rows = new RangeRows(task, job, allotment, arena, peers);
      const results = new AttemptResults(task, { threads, overflow }, output);
      const onProgress = (fraction: number, unreported = 0): void =>
        output.progress({ fraction, pairs: results.totals.pairs + unreported });
      const join = wayToJoin(task);
      const work = await join(task, { rows, threads, memory, allotment, arena, results, onProgress, signal }).finally(
        () => arena.end(),
      );
      await results.keepGroups(signal);
      return { ...work, ...results.totals, pulled: rows.pulled };
    });
  }

  stream(task: StreamTask, output: AttemptOutput, signal: AbortSignal): Promise<JoinReport> {
    return this.attempt(task, output, signal, (...rest) => streamSplits(task, ...rest));
  }

  combine(task: CombineTask, output: AttemptOutput, signal: AbortSignal): Promise<JoinReport> {
    return this.attempt(task, output, signal, (...rest) => combine(task, ...rest));
  }

  merge(task: MergeTask, signal: AbortSignal): Promise<JoinReport> {
    return this.jobOf(task.job).run(signal, async (signal) =>
      (await partTasks()).mergeParts(task, this.forParts(task, signal)),
    );
  }

  folder(task: FolderTask, signal: AbortSignal): Promise<FolderReport> {
    const take = async (signal: AbortSignal): Promise<FolderReport> =>
      (await partTasks()).takeFolderStep(task, this.forParts(task, signal));
    // A job is discarded after it has been released, which has waited for its other steps.
    return task.step === 'discard' ? take(signal) : this.jobOf(task.job).run(signal, take);
  }

  /** Frees all that is held for a job. */
  async release(id: string): Promise<Released> {
    const job = this.jobs.get(id);
    this.jobs.delete(id);
    await job?.end();
    const fetchedBytes = job?.files.fetchedBytes ?? 0;
    const spilledBytes = job?.store.bytes ?? 0;
    // Memory is short, and an embedded client is about to merge the results.
    if (spilledBytes > 0) this.memory.dropSpare();
    if (fetchedBytes + spilledBytes > 0) this.threads.tidy();
    return { fetchedBytes, spilledBytes };
  }

  async close(): Promise<void> {
    await Promise.all(this.jobIds.map((id) => this.release(id)));
    await this.threads.close();
    this.memory.dropSpare();
  }

  /** Runs an attempt with memory of its own, and finishes its output. */
  private attempt(
    task: Outcome & { attempt: Attempt },
    output: AttemptOutput,
    signal: AbortSignal,
    run: (
      output: AttemptOutput,
      context: StreamContext,
      allotment: Allotment,
      signal: AbortSignal,
    ) => Promise<JoinReport>,
  ): Promise<JoinReport> {
    const { threads, memory } = this;
    const job = this.jobOf(task.job);
    return job.run(signal, async (signal) => {
      const allotment = new Allotment(memory);
      const overflow = new Overflow(this.allowance, job.store.branch());
      const runInto = (output: AttemptOutput, signal: AbortSignal): Promise<JoinReport> =>
        run(output, { job, threads, memory, overflow }, allotment, signal).finally(() => {
          allotment.end();
          overflow.close();
        });
      const { parts } = task;
      const report = await (parts
        ? (await partTasks()).intoParts({ ...task, parts }, output, runInto, this.forParts(task, signal))
        : runInto(output, signal));
      await output.finish(report, signal);
      return report;
    });
  }

  private forParts({ job: id }: { job: string }, signal: AbortSignal): PartContext {
    const store = this.jobs.get(id)?.store ?? new Store();
    return { outputs: this.outputs, threads: this.threads, memory: this.memory.limit, store, signal };
  }

  private jobOf(id: string): WorkerJob {
    const job =
      this.jobs.get(id) ??
      new WorkerJob(this.threads, this.memory, new JobFiles(this.files, this.cacheBytes), this.allowance);
    this.jobs.set(id, job);
    return job;
  }
}

const partTasks = () => import('./parts/part-tasks.js');

function wayToJoin({ refinement, plan }: JoinTask): typeof joinRange {
  if (refinement?.nearest) return nearestRange;
  if (refinement?.largestOverlap) return largestOverlapRange;
  return plan.stopsAtFirstMatch ? firstMatchRange : joinRange;
}
