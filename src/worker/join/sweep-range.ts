// The joining phase of a range: keep every thread sweeping, and pass on what they find.
import type { Batch } from '../../shared/batch.js';
import { Condition, together } from '../../shared/concurrency.js';
import { sharedArray } from '../../shared/shared-memory.js';
import type { JoinProgress } from '../../shared/tasks.js';
import type { Threads } from '../threads/threads.js';
import type { Slice } from './sweep.js';
import { halve, type Striped } from './sweep-task.js';

export interface SweepJob {
  sides: Striped[];
  sweepAt: number;
  /** Takes pairs of slots. Without it, pairs are only counted. */
  deliver?: (pairs: Batch, signal: AbortSignal) => Promise<void>;
  onProgress: (progress: JoinProgress) => void;
}

export async function sweepRange(
  { sides, sweepAt, deliver, onProgress }: SweepJob,
  threads: Threads,
  signal: AbortSignal,
): Promise<{ pairs: number; candidates: number }> {
  const { starts } = sides[0];
  const stripes = starts.length - 1;
  const claims = sharedArray(Int32Array, 1);
  const claimed = (): number => Math.min(stripes, Atomics.load(claims, 0));
  const unfinished: Slice[] = [];
  const taskEnded = new Condition();
  const totals = { pairs: 0, candidates: 0 };
  let running = 0;

  // A lane waits for a slow reader between tasks, so a thread never does and stays free for other jobs.
  const lane = async (signal: AbortSignal): Promise<void> => {
    for (;;) {
      if (unfinished.length === 0 && claimed() === stripes) {
        if (running === 0) return;
        await taskEnded.wait(signal);
        continue;
      }
      running++;
      const task = { sides, sweepAt, claims, slice: unfinished.pop(), keepPairs: deliver !== undefined };
      const result = await threads.run('sweepStripes', task, signal);
      running--;
      unfinished.push(...(unfinished.length < threads.count ? result.unfinished.flatMap(halve) : result.unfinished));
      taskEnded.notify();
      totals.pairs += result.pairs;
      totals.candidates += result.candidates;
      onProgress({ fraction: starts[claimed()] / (starts[stripes] || 1), pairs: totals.pairs });
      for (const batch of result.batches) await deliver?.(batch, signal);
    }
  };
  await together(signal, Array(threads.count).fill(lane));
  return totals;
}
