import type { Batch } from '../../shared/batch.js';
import { offsetOf } from '../../shared/plan.js';
import type { AttemptOutput, CellSource, JoinProgress, JoinReport, JoinTask } from '../../shared/tasks.js';
import type { Arena } from '../memory/arena.js';
import type { Threads } from '../threads/threads.js';
import { partitionRange } from './partition-range.js';
import { partitionScratchBytes } from './partition-task.js';
import { type Slots, slotCount } from './slots.js';
import { sweepRange } from './sweep-range.js';
import { SWEEP_SCRATCH_BYTES } from './sweep-scratch.js';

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
  const began = performance.now();
  const stripes = plan.boundaries.length - 1;
  const scratchBytes = Math.max(SWEEP_SCRATCH_BYTES, partitionScratchBytes(stripes));
  const lanes = Array.from({ length: threads.count }, () => arena.setAside(scratchBytes));
  const workspace = { arena, threads, lanes };
  const sides = await partitionRange(slots, plan, workspace, signal);
  const partitioned = performance.now();

  let batches = 0;
  const deliver = async (pairs: Batch, signal: AbortSignal): Promise<void> => {
    for await (const batch of cells ? withRecords(pairs, slots, cells, threads, signal) : [pairs]) {
      batches++;
      await results.publish(batch, signal);
    }
  };
  const onProgress = ({ fraction, pairs }: JoinProgress): void =>
    results.progress({ fraction: PARTITION_SHARE + (1 - PARTITION_SHARE) * fraction, pairs });
  const totals = await sweepRange(
    { sides, stripes, sweepAt: offsetOf(plan.sweep), output, deliver, onProgress },
    workspace,
    signal,
  );
  const seconds = { partition: (partitioned - began) / 1000, sweep: (performance.now() - partitioned) / 1000 };
  return { rows: slots.reduce((rows, side) => rows + slotCount(side), 0), ...totals, batches, seconds };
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
