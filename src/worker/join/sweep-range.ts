// The joining phase of a range: keep every thread sweeping, and pass on what they find.
import type { Batch } from '../../shared/batch.js';
import { Condition, together } from '../../shared/concurrency.js';
import type { Output } from '../../shared/job.js';
import { sharedArray } from '../../shared/shared-memory.js';
import type { JoinProgress } from '../../shared/tasks.js';
import type { Arena } from '../memory/arena.js';
import type { Striped, Workspace } from './partition-range.js';
import { halve } from './slices.js';
import { SCRATCH_ENTRIES, stripeBytes } from './sweep-scratch.js';
import type { Leftover } from './sweep-task.js';

export interface SweepJob {
  sides: Striped[];
  stripes: number;
  sweepAt: number;
  output: Output;
  deliver: (pairs: Batch, signal: AbortSignal) => Promise<void>;
  onProgress: (progress: JoinProgress) => void;
}

export async function sweepRange(
  { sides, stripes, sweepAt, output, deliver, onProgress }: SweepJob,
  { arena, lanes, threads }: Workspace,
  signal: AbortSignal,
): Promise<{ pairs: number; candidates: number }> {
  const ownSpace = allocateLargeStripes(sides, stripes, arena);
  const claims = sharedArray(Int32Array, 1);
  const common = { arena: arena.wasm, sides, stripes, ownSpace, sweepAt, claims, output };
  const claimed = (): number => Math.min(stripes, Atomics.load(claims, 0));
  const leftovers: Leftover[] = [];
  const taskEnded = new Condition();
  const totals = { pairs: 0, candidates: 0 };
  let running = 0;

  // A lane waits for a slow reader between tasks, so a thread never does and stays free for other jobs.
  const lane = async (scratch: number, signal: AbortSignal): Promise<void> => {
    for (;;) {
      if (leftovers.length === 0 && claimed() === stripes) {
        if (running === 0) return;
        await taskEnded.wait(signal);
        continue;
      }
      running++;
      const result = await threads.run('sweepStripes', { ...common, scratch, leftover: leftovers.pop() }, signal);
      running--;
      if (result.leftover) {
        const { slices, ...stripe } = result.leftover;
        const shares = leftovers.length < lanes.length ? halve(slices) : [slices];
        leftovers.push(...shares.map((slices) => ({ ...stripe, slices })));
      }
      taskEnded.notify();
      totals.pairs += result.pairs;
      totals.candidates += result.candidates;
      onProgress({ fraction: Math.max(0, claimed() - running - leftovers.length) / stripes, pairs: totals.pairs });
      for (const batch of result.batches) await deliver(batch, signal);
    }
  };
  await together(
    signal,
    lanes.map((scratch) => (signal) => lane(scratch, signal)),
  );
  return totals;
}

function allocateLargeStripes(sides: Striped[], stripes: number, arena: Arena): Map<number, number> {
  const sizes = sides.map((side) => new Uint32Array(arena.wasm.buffer, side.sizes, stripes));
  const [left, right] = sizes;
  const ownSpace = new Map<number, number>();
  for (let stripe = 0; stripe < stripes; stripe++) {
    const entries = left[stripe] + (right ? right[stripe] : 0);
    if (entries > SCRATCH_ENTRIES && sizes.every((side) => side[stripe] > 0)) {
      ownSpace.set(stripe, arena.allocate(stripeBytes(entries)));
    }
  }
  return ownSpace;
}
