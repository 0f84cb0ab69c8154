import type { Batch } from '../../shared/table/batch.js';
import { load, type Saved, save } from '../../shared/temporary/saved.js';
import { Store, type StoreFile } from '../../shared/temporary/store.js';
import { mergeRuns, type SortedRun } from './merge-runs.js';
import { RunSorter } from './run-sorter.js';

export interface OrderLimits {
  /** Results beyond this size go to disk as sorted runs. */
  runBytes: number;
  /** A merge holds one batch of each run, so no more than this many are merged at once. */
  fanIn: number;
}

/** Orders results of any size by left row, then right row, in bounded memory. Whether they are in order as they come is known with the first. */
export async function* inOrder(
  batches: AsyncIterable<Batch>,
  areInOrder: () => boolean,
  { runBytes, fanIn }: OrderLimits = { runBytes: 32 * 2 ** 20, fanIn: 256 },
): AsyncGenerator<Batch> {
  const sorter = new RunSorter();
  const store = new Store('Point TMPDIR elsewhere, or use --unordered.');
  let file: StoreFile | undefined;
  const spill = async (run: Iterable<Batch> | AsyncIterable<Batch>): Promise<SortedRun> => {
    file ??= store.open();
    const saved: Saved<Batch>[] = [];
    for await (const batch of run) saved.push(save(file, batch));
    return loaded(saved);
  };
  const runs: SortedRun[] = [];
  try {
    for await (const batch of batches) {
      if (areInOrder()) yield batch;
      else sorter.add(batch);
      if (sorter.bytes >= runBytes) runs.push(await spill(sorter.drain()));
    }
    while (runs.length > fanIn) runs.push(await spill(mergeRuns(runs.splice(0, fanIn))));
    yield* runs.length > 0 ? mergeRuns([...runs, sorter.drain()]) : sorter.drain();
  } finally {
    store.close();
  }
}

function* loaded(saved: Saved<Batch>[]): Generator<Batch> {
  for (const batch of saved) yield load(batch);
}
