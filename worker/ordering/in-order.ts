import { overflowBytes } from '../../shared/job/footprint.js';
import { onAbort } from '../../shared/runtime/concurrency.js';
import type { Batch } from '../../shared/table/batch.js';
import type { Store } from '../../shared/temporary/store.js';
import { mergeRuns } from './merge-runs.js';
import { RunSorter } from './run-sorter.js';
import { RUN_BATCH_BYTES, SavedRuns } from './saved-runs.js';

export interface OrderLimits {
  /** Results that take more memory than this go to disk as a sorted run. */
  runBytes: number;
  /** A merge holds one batch of each run, and takes no more runs than fit in this. */
  mergeBytes: number;
}

/** For a store of results that are being ordered. */
export const ORDER_ADVICE = 'Point TMPDIR elsewhere, or use --unordered.';

/** Longer runs gain little, and the first touch of their memory is costly. */
const MOST_BYTES = 1 << 26;
const LEAST_MERGE_BYTES = 1 << 22;

export function orderLimits(memory = Infinity): OrderLimits {
  const runBytes = Math.min(MOST_BYTES, overflowBytes(memory));
  return { runBytes, mergeBytes: Math.max(LEAST_MERGE_BYTES, runBytes) };
}

/**
 * Orders results of any size by left row, then right row, in bounded memory. Whether they are in order as they come is
 * known with the first. It writes nothing to the store after its first batch, and closes it in the end.
 */
export async function* inOrder(
  batches: AsyncIterable<Batch>,
  areInOrder: () => boolean,
  { runBytes, mergeBytes }: OrderLimits,
  store: Store,
  signal: AbortSignal,
): AsyncGenerator<Batch> {
  const sorter = new RunSorter();
  const saved = new SavedRuns(store, mergeBytes);
  // That stops a long merge, and frees the disk even if the reader never asks again.
  const detach = onAbort(signal, () => store.close());
  try {
    for await (const batch of batches) {
      if (areInOrder()) yield batch;
      else sorter.add(batch);
      if (sorter.bytes > runBytes) await saved.add(sorter.drain(RUN_BATCH_BYTES));
    }
    const runs = await saved.fewEnough();
    yield* runs.length > 0 ? mergeRuns([...runs, sorter.drain(RUN_BATCH_BYTES)]) : sorter.drain();
  } catch (error) {
    throw signal.reason ?? error;
  } finally {
    detach();
    store.close();
  }
}
