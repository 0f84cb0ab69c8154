// One attempt of the stream plan: some splits go through the held side, a portion at a time.
import type { JoinReport, StreamTask } from '../../shared/job/join-tasks.js';
import { PORTION_ROWS } from '../../shared/job/plan.js';
import { seeksOneMatch } from '../../shared/job/refinement.js';
import type { AttemptOutput } from '../../shared/job/results.js';
import { otherSide, type Side } from '../../shared/job/side.js';
import { AbortScope } from '../../shared/runtime/concurrency.js';
import { BATCH_PAIRS, batchBytes } from '../../shared/table/batch.js';
import { AttemptResults } from '../assemble/attempt-results.js';
import type { Allotment } from '../memory/allotment.js';
import type { Overflow } from '../memory/overflow.js';
import { boxesIn, type ScannedRows } from '../rows/block.js';
import { MatchList } from '../rows/matches.js';
import { numberRows, type Slots, slotCount } from '../rows/slots.js';
import { placesFor } from '../search/neighbours.js';
import type { Threads } from '../threads/threads.js';
import { HeldSide, type StreamContext, type Tally } from './held-side.js';
import { type HeldWindow, isOneRow, type PortionLimits, portionLimits, sidesOfPortion } from './portion.js';
import { type Portion, PortionQueue } from './portion-queue.js';
import { type PortionResult, streamPortion } from './portion-task.js';

/** A portion looks for a neighbour for every so many pairs that it may hold. */
const PAIRS_A_PLACE = 4;

export async function streamSplits(
  task: StreamTask,
  output: AttemptOutput,
  context: StreamContext,
  allotment: Allotment,
  signal: AbortSignal,
): Promise<JoinReport> {
  const held = new HeldSide(task.held, context);
  const tally = await held.tally(task.refinement?.how ?? 'inner', task.grouping, output, allotment);
  const stream = new Stream(task, held, tally, new AttemptResults(task, context, output, tally.groups), context);
  const { results, work } = stream;
  for (const [i, split] of task.splits.entries()) {
    const onProgress = (fraction: number): void =>
      output.progress({ fraction: (i + fraction) / task.splits.length, pairs: results.totals.pairs });
    await context.job.splits.using(split, signal, (rows) => stream.join(rows, split.firstRow, onProgress, signal));
  }
  if (!output.isFinal) {
    await results.keepGroups(signal);
    if (tally.marks) await keepMarks(tally.marks, task.held.side, (await held.rows()).slots, results, signal);
  }
  return { ...work, ...results.totals, pulled: 0, seconds: { partition: 0, sweep: 0 } };
}

class Stream {
  readonly work = { rows: 0, candidates: 0 };
  readonly results: AttemptResults;
  private readonly task: StreamTask;
  private readonly held: HeldSide;
  private readonly tally: Tally;
  private readonly threads: Threads;
  private readonly overflow: Overflow;
  private readonly limits: PortionLimits;
  private isCrowded = false;
  /** Whether the row that is going through its windows has had a match. */
  private hasMatch = false;

  constructor(
    task: StreamTask,
    held: HeldSide,
    tally: Tally,
    results: AttemptResults,
    { threads, overflow }: StreamContext,
  ) {
    this.task = task;
    this.held = held;
    this.tally = tally;
    this.results = results;
    this.threads = threads;
    this.overflow = overflow;
    this.limits = portionLimits(overflow.allowance, threads.count);
  }

  /** Portions run on all threads, and their results are passed on in order. */
  async join(
    rows: ScannedRows,
    firstRow: number,
    onProgress: (fraction: number) => void,
    outer: AbortSignal,
  ): Promise<void> {
    const { results, threads, limits } = this;
    const { refinement, held } = this.task;
    const { block } = rows;
    const heldRows = await this.held.rows();
    const heldSlots = slotCount(heldRows.slots);
    const sides = sidesOfPortion({ rows, firstRow, held: { ...heldRows, side: held.side } });
    const places = refinement?.nearest ? PAIRS_A_PLACE * placesFor(refinement, heldSlots).k : 1;
    const queue = new PortionQueue(block, Math.min(PORTION_ROWS, limits.pairs / places));
    const { portions } = queue;
    const scope = new AbortScope(outer);
    const { signal } = scope;
    try {
      while (portions.length > 0) {
        for (const portion of queue.front(threads.count)) {
          portion.result ??= this.start(rows, firstRow, portion, signal).then((result) =>
            this.overflow.park(result, portion === portions[0] ? 0 : bytesOfResult(result)),
          );
          portion.result.catch((error) => scope.abort(error));
        }
        const [{ from, to, window, result: parked }] = portions;
        const result = (await (parked as Promise<() => PortionResult>))();
        const hasTooManyPairs = result.next === from;
        if (hasTooManyPairs && refinement && seeksOneMatch(refinement)) this.isCrowded = true;
        if (hasTooManyPairs && !this.isCrowded && isOneRow(block, from, to))
          queue.cutInWindows(heldSlots, limits.rowPairs);
        else queue.advance(result);
        this.work.candidates += result.candidates;
        await results.addAssembled(result, signal);
        if (result.rest) await results.add(result.rest, sides, signal);
        if (window && this.standsAlone(window, heldSlots, result)) {
          const lone = new MatchList(1);
          lone.addAlone(otherSide(held.side), from);
          await results.add(lone.view(), sides, signal);
        }
        onProgress(result.next / boxesIn(block));
      }
      this.work.rows += boxesIn(block);
    } finally {
      scope.abort();
      scope.close();
      // The split's memory may serve again only when no thread reads it any more.
      await Promise.allSettled(portions.map(({ result }) => result));
    }
  }

  /** Takes the windows of a row in turn. True at the last, if the row is a result by itself. */
  private standsAlone(window: HeldWindow, heldSlots: number, { hasMatch }: PortionResult): boolean {
    if (hasMatch === undefined) return false;
    this.hasMatch = hasMatch || (window.from > 0 && this.hasMatch);
    return window.to === heldSlots && this.hasMatch === (this.task.refinement?.how === 'semi');
  }

  private async start(
    rows: ScannedRows,
    firstRow: number,
    { from, to, window }: Portion,
    signal: AbortSignal,
  ): Promise<PortionResult> {
    const { isCrowded, results, limits } = this;
    const { refinement, isSelfJoin } = this.task;
    const { side, plan } = this.task.held;
    const searches = refinement?.nearest !== undefined || isCrowded;
    const held = {
      ...(await this.held.rows()),
      side,
      stripes: searches ? undefined : await this.held.stripes(),
      trees: searches && side === 'right' ? await this.held.trees(refinement) : undefined,
      marks: this.tally.marks,
    };
    const task = {
      rows,
      firstRow,
      from,
      to,
      held,
      window,
      limits,
      isSelfJoin,
      refinement,
      isCrowded,
      distance: plan.distance,
      outcome: results.outcome,
    };
    return this.threads.run(streamPortion, task, signal);
  }
}

function bytesOfResult({ batches, rest }: PortionResult): number {
  const arrays = rest ? [rest.left, rest.right, ...Object.values(rest.measures ?? {})] : [];
  return (
    batches.reduce((bytes, batch) => bytes + batchBytes(batch), 0) +
    arrays.reduce((bytes, array) => bytes + array.byteLength, 0)
  );
}

/** Tells the task that combines which held rows have a match. */
async function keepMarks(
  marks: Uint8Array,
  side: Side,
  slots: Slots,
  results: AttemptResults,
  signal: AbortSignal,
): Promise<void> {
  for (let slot = marks.indexOf(1); slot >= 0; ) {
    const matched = new MatchList(BATCH_PAIRS);
    for (; slot >= 0 && matched.count < BATCH_PAIRS; slot = marks.indexOf(1, slot + 1)) matched.addAlone(side, slot);
    await results.keep('matched', numberRows(matched.view(), [slots]), signal);
  }
}
