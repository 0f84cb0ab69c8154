import type { JoinProgress, JoinTask } from '../../shared/job/join-tasks.js';
import type { RangePlan } from '../../shared/job/plan.js';
import type { Batch } from '../../shared/table/batch.js';
import type { Arena } from '../memory/arena.js';
import { marksFor } from '../rows/matches.js';
import { slotCount } from '../rows/slots.js';
import { partitionRange } from '../sweep/partition-range.js';
import { partitionScratchBytes } from '../sweep/partition-task.js';
import { planPasses } from '../sweep/passes.js';
import { sweepRange } from '../sweep/sweep-range.js';
import { layOutSweepScratch } from '../sweep/sweep-scratch.js';
import type { SweepOutput } from '../sweep/sweep-task.js';
import { tileStarts } from '../sweep/tiles.js';
import type { SweepPlan } from '../sweep/workbench.js';
import { addLoneRows } from './add-lone-rows.js';
import type { RangeContext, RangeWork } from './range-context.js';
import { refineBatch } from './refine-batch.js';

/** Partitioning's share of a range's time, for progress. */
const PARTITION_SHARE = 0.4;

/** Joins one range: gather, partition, sweep, refine. */
export async function joinRange(task: JoinTask, context: RangeContext): Promise<RangeWork> {
  const { plan, cells, refinement } = task;
  const { threads, arena, allotment, results, signal } = context;
  const joined = [await context.rows.gather('left', signal)];
  if (task.right) joined.push(await context.rows.gather('right', signal));
  const slots = joined.map((side) => side.slots);
  const marks = marksFor(refinement?.how ?? 'inner', { left: slots[0], right: slots.at(-1) }, allotment);

  const scratchBytes = Math.max(layOutSweepScratch(0).end, partitionScratchBytes(plan.boundaries.length - 1));
  const lanes = Array.from({ length: threads.count }, () => arena.setAside(scratchBytes));
  const workspace = { arena, threads, lanes };
  const rows = slots.reduce((sum, side) => sum + slotCount(side), 0);
  const work = { rows, candidates: 0, seconds: { partition: 0, sweep: 0 } };
  const timed = async <T>(phase: keyof RangeWork['seconds'], run: () => Promise<T>): Promise<T> => {
    const began = performance.now();
    const result = await run();
    work.seconds[phase] += (performance.now() - began) / 1000;
    return result;
  };

  // Where nothing follows the sweep, it counts or numbers the pairs itself.
  const output: SweepOutput = refinement || cells ? 'slots' : task.output === 'count' ? 'count' : 'numbers';
  const deliver = (pairs: Batch, signal: AbortSignal): Promise<void> => {
    if (refinement) return refineBatch(pairs, { refinement, marks }, joined, context, signal);
    return cells ? results.add(pairs, joined, signal) : results.publish(pairs, signal);
  };

  const sweepPlan = sweepPlanOf(plan, arena);
  const passes = slots.every(slotCount) && plan.boundaries.length > 1 ? planPasses(plan, rows, arena.warmBytes) : [];
  for (const [done, pass] of passes.entries()) {
    const onProgress = ({ fraction, pairs }: JoinProgress): void => {
      const ofPass = PARTITION_SHARE + (1 - PARTITION_SHARE) * fraction;
      context.onProgress((done + ofPass) / passes.length, output === 'slots' ? 0 : pairs);
    };
    const reuseArena = arena.mark();
    const sides = await timed('partition', () => partitionRange(slots, pass, workspace, signal));
    const job = { sides, stripes: pass.boundaries.length - 1, plan: sweepPlan, output, deliver, onProgress };
    const { pairs, candidates } = await timed('sweep', () => sweepRange(job, workspace, signal));
    if (output !== 'slots') results.totals.pairs += pairs;
    work.candidates += candidates;
    reuseArena();
  }
  await addLoneRows(task, context, joined, marks);
  return work;
}

function sweepPlanOf(plan: RangePlan, arena: Arena): SweepPlan {
  const { sweep, mayTurn, duplicates, distance, chains, tileBoundaries } = plan;
  const grid = tileBoundaries && { starts: arena.store(tileStarts(plan)), tiles: tileBoundaries.length + 1 };
  return { sweep, mayTurn, duplicates, distance, chains, grid };
}
