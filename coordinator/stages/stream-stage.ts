// The join of the stream plan. Each range of splits is scanned, numbered, joined where it was scanned, and committed.
// Ranges overlap in time, but take the second and the last step in their order.
import { crc32 } from 'node:zlib';
import { BadInputError } from '../../shared/errors.js';
import type { HeldTask, JoinProgress } from '../../shared/job/join-tasks.js';
import type { Commit } from '../../shared/job/results.js';
import type { KnownSplit } from '../../shared/job/scan-tasks.js';
import { otherSide } from '../../shared/job/side.js';
import type { WorkerLink } from '../../shared/job/worker-link.js';
import { AbortScope, Condition, mapAtOnce } from '../../shared/runtime/concurrency.js';
import { type Matching, refinementFor } from '../choose-matching.js';
import { Dispatcher } from '../dispatch/dispatcher.js';
import { isOnServer, readAheadOf } from '../dispatch/read-ahead.js';
import { withRetries } from '../dispatch/retry.js';
import type { ScannedSide } from '../dispatch/scan-side.js';
import { type OpenedInput, type Scanner, scanTaskOf } from '../dispatch/scanner.js';
import { withBackup } from '../dispatch/stragglers.js';
import { type Job, placeOf, type Stage } from '../running-job.js';
import type { SplitRange } from '../sizing.js';
import { commitAttempt, type Finished, outcomeOf, runAttempt } from './commit.js';
import { warnOfInputs } from './input-warnings.js';

export const streamStage: Stage = {
  phase: 'join',
  async run(job) {
    const flow = new Flow(job);
    await flow.run().finally(() => flow.close());
    if (job.spec.right) warnOfInputs(job);
  },
};

class Flow {
  private readonly job: Job;
  private readonly held: HeldTask;
  private readonly ranges: SplitRange[];
  private readonly input: OpenedInput;
  private readonly side: ScannedSide;
  private readonly readAhead: number;
  private readonly dispatcher: Dispatcher;
  private readonly progress: JoinProgress[];
  private readonly changed = new Condition();
  private readonly stopListening: () => void;
  /** How many ranges have passed each step. */
  private readonly passed = { numbered: 0, committed: 0 };
  /** The worker of each range that has begun, and has not yet been joined. */
  private readonly holders = new Map<number, WorkerLink | undefined>();

  constructor(job: Job) {
    this.job = job;
    this.held = job.held as HeldTask;
    this.ranges = job.splitRanges as SplitRange[];
    const place = placeOf(job, otherSide(this.held.side));
    this.input = job.inputs[place];
    this.side = job.sides[place];
    this.readAhead = readAheadOf(this.input.input, this.input.layer, this.ranges.length);
    this.dispatcher = new Dispatcher(job, (worker) => this.roomOf(worker));
    this.progress = this.ranges.map(() => ({ fraction: 0, pairs: 0 }));
    this.stopListening = job.roster.onChange(() => this.changed.notify());
  }

  async run(): Promise<void> {
    const scope = new AbortScope(this.job.signal);
    const flows: Promise<void>[] = [];
    try {
      for (const range of this.ranges.keys()) {
        while (!this.hasRoom()) await this.changed.wait(scope.signal);
        this.holders.set(range, this.leastBusy());
        flows.push(this.pass(range, scope.signal).catch((error) => scope.abort(error)));
      }
    } finally {
      await Promise.all(flows);
      scope.close();
    }
    scope.signal.throwIfAborted();
    this.job.observer.onProgress({ phase: 'join', fraction: 1, pairs: this.pairs() });
  }

  close(): void {
    this.stopListening();
    this.dispatcher.close();
  }

  /** With no worker, one range goes ahead and waits for one. */
  private hasRoom(): boolean {
    return this.holders.size === 0 || this.leastBusy() !== undefined;
  }

  /** Each worker has only so many ranges at once, which bounds the rows that it has read and not yet joined. */
  private leastBusy(): WorkerLink | undefined {
    const holders = [...this.holders.values()];
    const loadOf = (worker: WorkerLink): number =>
      holders.filter((holder) => holder === worker).length / this.roomOf(worker, this.readAhead);
    const workers = this.dispatcher.soundWorkers().filter((worker) => loadOf(worker) < 1);
    return workers.sort((a, b) => loadOf(a) - loadOf(b)).at(0);
  }

  private roomOf(worker: WorkerLink, times = 1): number {
    return this.job.splitsAtOnce?.(worker, times) ?? 1;
  }

  private pairs(): number {
    return this.progress.reduce((sum, { pairs }) => sum + pairs, 0);
  }

  private async pass(range: number, signal: AbortSignal): Promise<void> {
    const { job } = this;
    const earlier = job.commits.find((commit) => commit.range === range);
    const splits = await this.scan(range, earlier !== undefined, signal);
    const inputs = String(crc32(splits.map((split) => split.fingerprint).join(' ')));
    if (earlier && earlier.inputs !== inputs)
      throw new BadInputError('An input changed while the job ran. Run the join again.');
    const finished = earlier ? undefined : await this.join(range, splits, signal);
    this.holders.delete(range);
    this.changed.notify();
    // Clients get results in the order of the commits, which is then that of the rows.
    await this.inTurn('committed', range, signal, async () => {
      const { pairs } = finished ? await commitAttempt(job, finished, inputs) : (earlier as Commit);
      this.tell(range, { fraction: 1, pairs });
    });
  }

  /** A range that an earlier run has committed is read only for the numbers of its rows. */
  private async scan(range: number, isCommitted: boolean, signal: AbortSignal): Promise<KnownSplit[]> {
    const { job, side } = this;
    const scanner = job.scanner as Scanner;
    const { from, to } = this.ranges[range];
    const first = Math.max(from, Math.min(to, side.splits.length));
    const indices = Array.from({ length: to - first }, (_, i) => first + i);
    let holder = side.splits[from]?.worker ?? this.holders.get(range);
    const scans = await mapAtOnce(
      indices,
      isOnServer(this.input.input) ? Infinity : 1,
      signal,
      async (index, signal) => {
        const task = {
          ...scanTaskOf(job, this.input, index),
          sampleEvery: 2 ** 30,
          ...(isCommitted && { keeping: 'nothing' as const }),
        };
        const scanned = await scanner.scan(task, signal, holder);
        if (index === first) holder = scanned.worker;
        return scanned;
      },
    );
    await this.inTurn('numbered', range, signal, async () => {
      for (const scanned of scans) await side.add(scanned, (task) => scanner.scan(task, signal, scanned.worker));
    });
    return Array.from({ length: to - from }, (_, i) => side.known(from + i));
  }

  private async join(range: number, splits: KnownSplit[], signal: AbortSignal): Promise<Finished> {
    const { job, dispatcher, held } = this;
    const { from, to } = this.ranges[range];
    const refinement = refinementFor(job.matching as Matching, [
      ...job.sides[placeOf(job, held.side)].splits,
      ...this.side.splits.slice(from, to),
    ]);
    const task = { held, splits, isSelfJoin: !job.spec.right, refinement, ...outcomeOf(job) };
    const what = `Range ${range}`;
    const all: Finished[] = [];
    const attempt = async (worker: WorkerLink, signal: AbortSignal): Promise<Finished> => {
      const finished = await runAttempt(job, worker, range, (attempt) =>
        worker.stream({ attempt, ...task }, signal, (progress) => this.tell(range, progress)),
      );
      all.push(finished);
      return finished;
    };
    // Only the first try goes where the rows are. Any other worker reads them again.
    if (job.spec.right) this.holders.set(range, this.side.splits[from].worker);
    const holders = [this.holders.get(range)];
    const workOf = ({ report }: Finished): number => report.rows;
    const won = await withRetries(job, what, signal, () =>
      withBackup({ job, dispatcher, what, attempt, workOf, preferred: holders.pop() }, signal),
    );
    for (const other of all) if (other !== won) job.results.abandon(other.attempt);
    return won;
  }

  private async inTurn(
    step: keyof Flow['passed'],
    range: number,
    signal: AbortSignal,
    take: () => Promise<void>,
  ): Promise<void> {
    while (this.passed[step] < range) await this.changed.wait(signal);
    await take();
    this.passed[step]++;
    this.changed.notify();
  }

  private tell(range: number, ofRange: JoinProgress): void {
    const { progress } = this;
    // A second attempt starts behind the first.
    if (ofRange.fraction >= progress[range].fraction) progress[range] = ofRange;
    const fraction = progress.reduce((sum, own) => sum + own.fraction, 0) / progress.length;
    this.job.observer.onProgress({ phase: 'join', fraction, pairs: this.pairs() });
  }
}
