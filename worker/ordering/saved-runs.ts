import type { Batch } from '../../shared/table/batch.js';
import { load, save } from '../../shared/temporary/saved.js';
import type { Store, StoreFile } from '../../shared/temporary/store.js';
import { mergeRuns, type SortedRun } from './merge-runs.js';
import { SIZE_BYTES } from './sorted-rows.js';

/** A merge holds a batch of each run, so those on disk are small. */
export const RUN_BATCH_BYTES = 1 << 17;

/** Its batches follow each other in the file. */
interface Run {
  position: number;
  lengths: number[];
}

/** Runs that have been merged equally often. */
interface Level {
  file: StoreFile;
  runs: Run[];
  /** What a merge of them takes: the largest batch of each. */
  needs: number;
}

/** Sorted runs on disk. Those of a level become one run of the next when a merge could not hold more of them. */
export class SavedRuns {
  private readonly store: Store;
  private readonly levels: (Level | undefined)[] = [];
  private readonly mergeBytes: number;

  constructor(store: Store, mergeBytes: number) {
    this.store = store;
    this.mergeBytes = mergeBytes;
  }

  async add(batches: Iterable<Batch> | AsyncIterable<Batch>, depth = 0): Promise<void> {
    this.levels[depth] ??= { file: this.store.open(), runs: [], needs: 0 };
    const level = this.levels[depth];
    const run: Run = { position: 0, lengths: [] };
    let largest = 0;
    for await (const batch of batches) {
      const { position, bytes } = save(level.file, batch);
      if (run.lengths.length === 0) run.position = position;
      largest = Math.max(largest, bytes + SIZE_BYTES * batch.left.length);
      run.lengths.push(bytes);
    }
    level.runs.push(run);
    level.needs += largest;
    if (level.needs > this.mergeBytes && level.runs.length > 1) await this.raise(depth);
  }

  /** Merges the shortest runs until one merge can take all that are left, and returns those. */
  async fewEnough(): Promise<SortedRun[]> {
    const { levels } = this;
    const needs = (): number => levels.reduce((bytes, level) => bytes + (level?.needs ?? 0), 0);
    for (let depth = 0; depth < levels.length - 1 && needs() > this.mergeBytes; depth++) await this.raise(depth);
    return levels.flatMap((level) => (level ? runsOf(level) : []));
  }

  private async raise(depth: number): Promise<void> {
    const level = this.levels[depth];
    if (!level) return;
    this.levels[depth] = undefined;
    await this.add(mergeRuns(runsOf(level), RUN_BATCH_BYTES), depth + 1);
    this.store.free(level.file);
  }
}

function runsOf({ file, runs }: Level): SortedRun[] {
  return runs.map(function* ({ position, lengths }) {
    let at = position;
    for (const bytes of lengths) {
      yield load<Batch>({ file, position: at, bytes });
      at += bytes;
    }
  });
}
