import type { PartialKind, Partials } from '../../shared/job/join-tasks.js';
import type { Outcome } from '../../shared/job/outcome.js';
import type { AttemptOutput } from '../../shared/job/results.js';
import { BATCH_PAIRS, type Batch } from '../../shared/table/batch.js';
import { GroupPile } from '../groups/group-pile.js';
import type { HeldShapes } from '../groups/group-shapes.js';
import type { Overflow } from '../memory/overflow.js';
import { type Matches, sliceMatches } from '../rows/matches.js';
import { numberRows, type SideRows } from '../rows/slots.js';
import type { Threads } from '../threads/threads.js';
import { type Assembled, assembleMatches } from './assemble-task.js';

/** Turns the matches of one attempt into what the job asks for: a count, pairs, joined rows or groups. */
export class AttemptResults {
  readonly totals = { pairs: 0, batches: 0, partials: {} as Partials };
  readonly outcome: Omit<Outcome, 'job'>;
  private readonly threads: Threads;
  private readonly stepBytes: number;
  private readonly output: AttemptOutput;
  private readonly groups: GroupPile | undefined;

  constructor(
    { output: kind, encoding, cells, grouping }: Outcome,
    { threads, overflow }: { threads: Threads; overflow: Overflow },
    output: AttemptOutput,
    groups?: GroupPile,
  ) {
    this.outcome = { output: kind, encoding, cells, grouping };
    this.threads = threads;
    this.stepBytes = overflow.allowance.stepBytes;
    this.output = output;
    this.groups = groups ?? (grouping && new GroupPile(grouping, threads, overflow));
  }

  /** Passes on results that have been counted. */
  async publish(batch: Batch, signal: AbortSignal): Promise<void> {
    this.totals.batches++;
    await this.output.publish(batch, signal);
  }

  async add(matches: Matches, sides: SideRows[], signal: AbortSignal): Promise<void> {
    if (!needsAssembly(this.outcome)) {
      this.totals.pairs += matches.left.length;
      return;
    }
    for await (const assembled of this.assemble(matches, sides, this.outcome, signal))
      await this.addAssembled(assembled, signal);
  }

  async addAssembled({ batches, done }: Assembled, signal: AbortSignal): Promise<void> {
    if (this.groups) return this.groups.add(batches, signal);
    this.totals.pairs += done;
    for (const batch of batches) await this.publish(batch, signal);
  }

  /** Leaves the rows of some matches to the task that combines. */
  async keepRows(kind: PartialKind, matches: Matches, sides: SideRows[], signal: AbortSignal): Promise<void> {
    const { output, cells } = this.outcome;
    for await (const { batches } of this.assemble(matches, sides, { output, cells }, signal))
      for (const batch of batches) await this.keep(kind, batch, signal);
  }

  async keep(kind: PartialKind, batch: Batch, signal: AbortSignal): Promise<void> {
    this.totals.partials[kind] = (this.totals.partials[kind] ?? 0) + 1;
    await this.output.keep(kind, batch, signal);
  }

  /** Leaves the groups so far to the task that combines. */
  async keepGroups(signal: AbortSignal): Promise<void> {
    for await (const batch of this.groups?.partials(signal) ?? []) await this.keep('groups', batch, signal);
  }

  /** Passes on a row for each group. */
  async publishGroups(signal: AbortSignal, heldShapes?: HeldShapes): Promise<void> {
    const { output, encoding } = this.outcome;
    for await (const batch of this.groups?.finished({ output, encoding }, signal, heldShapes) ?? []) {
      this.totals.pairs += batch.piece?.rows ?? batch.left.length;
      if (output !== 'count') await this.publish(batch, signal);
    }
  }

  private async *assemble(
    all: Matches,
    sides: SideRows[],
    outcome: Omit<Outcome, 'job'>,
    signal: AbortSignal,
  ): AsyncGenerator<Assembled> {
    const slots = sides.map((side) => side.slots);
    for (let done = 0, step = 4 * BATCH_PAIRS; done < all.left.length; ) {
      const matches = sliceMatches(all, done, done + (outcome.cells ? step : BATCH_PAIRS));
      const assembled = outcome.cells
        ? await this.threads.run(assembleMatches, { matches, sides, outcome, stepBytes: this.stepBytes }, signal)
        : { batches: [numberRows(matches, slots)], done: matches.left.length };
      done += assembled.done;
      // Wide rows go a few at a time, and the many matches after them should not be sent along each time.
      step = Math.min(4 * BATCH_PAIRS, 4 * assembled.done);
      yield assembled;
    }
  }
}

/** False if only the number of matches is wanted. */
export function needsAssembly({ output, grouping }: Omit<Outcome, 'job'>): boolean {
  return output !== 'count' || grouping !== undefined;
}
