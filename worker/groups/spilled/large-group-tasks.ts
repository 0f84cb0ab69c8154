// What threads do for one group whose rows are more than a task takes.
import { columnOf } from '../../../formats/columns/cells.js';
import { gatherBatch, pickAll } from '../../../formats/columns/gather.js';
import type { Batch } from '../../../shared/table/batch.js';
import { arrayOf } from '../../../shared/table/bytes.js';
import { DOUBLE } from '../../../shared/table/data-type.js';
import type { StoreFile } from '../../../shared/temporary/store.js';
import { groupScratch } from '../../memory/scratch.js';
import { itemsOf } from '../collections.js';
import { mergePartials, withoutValues } from '../partials.js';
import { type Bunch, loadBunch, type SavedChunk, saveChunk } from './chunks.js';

/** A median is found 16 bits at a time, from the highest. */
export const DIGITS = 1 << 16;

/** Saves one row for the bunch and the row that is `folded` already, without the values of its collections. */
export function foldChunks({
  bunch,
  folded,
  file,
}: {
  bunch: Bunch;
  folded: SavedChunk[];
  file: StoreFile;
}): SavedChunk {
  const all = loadBunch({ ...bunch, chunks: [...folded, ...bunch.chunks] }, groupScratch.clear());
  return saveChunk(file, mergePartials(withoutValues(all, bunch.grouping, groupScratch), bunch.grouping, groupScratch));
}

/** The items in the state of a `list`, with the numbers of their rows. */
export function listRows({ bunch, place }: { bunch: Bunch; place: number }): { batches: Batch[] } {
  const [items, ...numbers] = loadBunch(bunch, groupScratch.clear())
    .slice(place, place + 3)
    .map(itemsOf);
  const [left, right] = numbers.map(({ values }) => arrayOf(Uint32Array, values));
  return { batches: [gatherBatch([{ left, right, columns: [items] }], pickAll([items.length], groupScratch))] };
}

/** Saves the items of a column of lists, if there are any, as the keys of partial groups. */
export function listItems({ bunch, place, file }: { bunch: Bunch; place: number; file: StoreFile }): SavedChunk[] {
  const items = itemsOf(loadBunch(bunch, groupScratch.clear())[place]);
  const counts = groupScratch.array(Float64Array, items.length).fill(0);
  return items.length > 0 ? [saveChunk(file, [items, columnOf(DOUBLE, counts)])] : [];
}

interface DigitsTask {
  bunch: Bunch;
  place: number;
  /** The digits that have been found so far, for each number that is sought. */
  prefixes: number[][];
  /** Shared. For each prefix, how many of the numbers that start with it have each digit next. */
  counts: Float64Array;
}

/** Adds to the counts for a column of lists of doubles. */
export function countDigits({ bunch, place, prefixes, counts }: DigitsTask): void {
  const items = itemsOf(loadBunch(bunch, groupScratch.clear())[place]);
  const digits = new Uint16Array(items.values.buffer, items.values.byteOffset, 4 * items.length);
  for (const [sought, prefix] of prefixes.entries()) {
    for (let highest = 3; highest < digits.length; highest += 4) {
      let same = 0;
      while (same < prefix.length && digits[highest - same] === prefix[same]) same++;
      if (same === prefix.length) counts[sought * DIGITS + digits[highest - same]]++;
    }
  }
}
