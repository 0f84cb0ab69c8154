import type { Batch } from '../../shared/batch.js';
import type { RangePlan } from '../../shared/plan.js';
import type { AttemptOutput, CellSource, JoinProgress, JoinReport, JoinTask } from '../../shared/tasks.js';
import type { Arena } from '../memory/arena.js';
import type { Threads } from '../threads/threads.js';
import { partitionRange } from './partition-range.js';
import { partitionScratchBytes } from './partition-task.js';
import { planPasses } from './passes.js';
import { type Slots, slotCount } from './slots.js';
import { sweepRange } from './sweep-range.js';
import { layOutSweepScratch } from './sweep-scratch.js';
import { tileStarts } from './tiles.js';
import type { SweepPlan } from './workbench.js';

export interface RangeContext {
  threads: Threads;
  arena: Arena;
  results: AttemptOutput;
  signal: AbortSignal;
}

/** Partitioning's share of a range's time, for progress. */
const PARTITION_SHARE = 0.4;

/** Joins one range. `slots` has the left's and the right's, or the one side of a self join. */
export async function joinRange(
  { plan, output, cells }: JoinTask,
  slots: Slots[],
  { threads, arena, results, signal }: RangeContext,
): Promise<Omit<JoinReport, 'pulled'>> {
  const scratchBytes = Math.max(layOutSweepScratch(0).end, partitionScratchBytes(plan.boundaries.length - 1));
  const lanes = Array.from({ length: threads.count }, () => arena.setAside(scratchBytes));
  const workspace = { arena, threads, lanes };
  const rows = slots.reduce((sum, side) => sum + slotCount(side), 0);
  const report = { rows, candidates: 0, pairs: 0, batches: 0, seconds: { partition: 0, sweep: 0 } };

  const timed = async <T>(phase: keyof JoinReport['seconds'], work: () => Promise<T>): Promise<T> => {
    const began = performance.now();
    const result = await work();
    report.seconds[phase] += (performance.now() - began) / 1000;
    return result;
  };
  const deliver = async (pairs: Batch, signal: AbortSignal): Promise<void> => {
    for await (const batch of cells ? withRecords(pairs, slots, cells, threads, signal) : [pairs]) {
      report.batches++;
      await results.publish(batch, signal);
    }
  };

  const sweepPlan = sweepPlanOf(plan, arena);
  const passes = planPasses(plan, rows, arena.warmBytes);
  for (const [done, pass] of passes.entries()) {
    const onProgress = ({ fraction, pairs }: JoinProgress): void => {
      const ofPass = PARTITION_SHARE + (1 - PARTITION_SHARE) * fraction;
      results.progress({ fraction: (done + ofPass) / passes.length, pairs: report.pairs + pairs });
    };
    await arena.reusing(async () => {
      const sides = await timed('partition', () => partitionRange(slots, pass, workspace, signal));
      const job = { sides, stripes: pass.boundaries.length - 1, plan: sweepPlan, output, deliver, onProgress };
      const { pairs, candidates } = await timed('sweep', () => sweepRange(job, workspace, signal));
      report.pairs += pairs;
      report.candidates += candidates;
    });
  }
  return report;
}

function sweepPlanOf(plan: RangePlan, arena: Arena): SweepPlan {
  const { sweep, mayTurn, duplicates, distance, chains, tileBoundaries } = plan;
  const grid = tileBoundaries && { starts: arena.store(tileStarts(plan)), tiles: tileBoundaries.length + 1 };
  return { sweep, mayTurn, duplicates, distance, chains, grid };
}

async function* withRecords(
  { left, right }: Batch,
  slots: Slots[],
  cells: CellSource[],
  threads: Threads,
  signal: AbortSignal,
): AsyncGenerator<Batch> {
  for (let done = 0; done < left.length; ) {
    const pairs = { left: left.subarray(done), right: right.subarray(done) };
    const task = { pairs, left: slots[0], right: slots[slots.length - 1], cells };
    for (const batch of await threads.run('attachRecords', task, signal)) {
      done += batch.left.length;
      yield batch;
    }
  }
}
