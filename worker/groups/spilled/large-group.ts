// One group whose rows are more than a task takes. Its values stay on disk, unless `list` makes them its result.
import { columnOf } from '../../../formats/columns/cells.js';
import { ColumnBuilder } from '../../../formats/columns/column-builder.js';
import { freshRoom } from '../../../formats/columns/room.js';
import { MemoryError } from '../../../shared/errors.js';
import type { Grouping } from '../../../shared/job/refinement.js';
import { inTurn } from '../../../shared/runtime/concurrency.js';
import { sharedArray } from '../../../shared/runtime/shared-memory.js';
import { formatSize } from '../../../shared/runtime/sizes.js';
import type { Column } from '../../../shared/table/column.js';
import { DOUBLE, INT64 } from '../../../shared/table/data-type.js';
import { load } from '../../../shared/temporary/saved.js';
import type { StoreFile } from '../../../shared/temporary/store.js';
import { halfway } from '../collections.js';
import type { GroupWork } from '../group-work.js';
import { type PartialGroups, placesOf, settled } from '../partials.js';
import { type Bunch, type SavedChunk, saveChunk, totalOf } from './chunks.js';
import { bunchesOf, countOnShelf, type Shelf } from './key-ranges.js';
import { countDigits, DIGITS, foldChunks, listItems } from './large-group-tasks.js';

const ONLY_KEYS: Grouping = { keys: 1, aggregates: [], select: [], countsLoneRows: false };

/** Sorting and encoding a list takes about so many times its state. */
const LIST_COPIES = 4;

/** So much is part of what a process takes beyond `--memory`. */
const SPARE_BYTES = 1 << 27;

const SIGN = 1 << 15;

/** Saves the group's one row, with the results of `median` and `distinct` in place of their values. */
export async function settleLargeGroup(bunch: Bunch, file: StoreFile, work: GroupWork): Promise<SavedChunk> {
  const { grouping } = work;
  const bunches = bunchesOf(bunch, work);
  const row = settled(await fold(bunches, work), grouping, freshRoom);
  for (const place of placesOf(grouping, 'median')) row[place] = (await medianOf(bunches, place, work)) ?? row[place];
  for (const place of placesOf(grouping, 'distinct')) {
    const builder = new ColumnBuilder(INT64);
    builder.addWhole(await countDistinct(bunches, place, work));
    row[place] = builder.finish();
  }
  return saveChunk(file, row);
}

async function fold(bunches: Bunch[], work: GroupWork): Promise<PartialGroups> {
  const { grouping, threads, overflow, signal } = work;
  const { memory } = overflow.allowance;
  const file = overflow.store.open();
  const run = (bunch: Bunch): Promise<SavedChunk> => threads.run(foldChunks, { bunch, file }, signal);
  let left = bunches;
  while (left.length > 1) {
    const chunks: SavedChunk[] = [];
    for await (const chunk of inTurn(left, threads.count, run)) chunks.push(chunk);
    const fewer = bunchesOf({ chunks, differs: [] }, work);
    // Lists do not shrink, and must be joined in one go.
    left = 2 * fewer.length <= left.length ? fewer : [{ chunks, grouping, differs: [] }];
  }
  const needed = LIST_COPIES * totalOf(left[0].chunks, 'bytes');
  if (needed > memory + SPARE_BYTES && placesOf(grouping, 'list').length > 0)
    throw new MemoryError(
      `The list of one group needs about ${formatSize(needed)} of memory, but a worker may use only ` +
        `${formatSize(memory)}. Raise --memory, or group by more columns.`,
    );
  const row = load(await run(left[0]));
  overflow.store.free(file);
  return row;
}

/** Selects the two middle values by their bits, in four passes over the values. Returns nothing if there are none. */
async function medianOf(bunches: Bunch[], place: number, { threads, signal }: GroupWork): Promise<Column | undefined> {
  const counts = sharedArray(Float64Array, 2 * DIGITS);
  const prefixes: number[][] = [[], []];
  let ranks: number[] | undefined;
  while (prefixes[0].length < 4) {
    counts.fill(0);
    for (const bunch of bunches) await threads.run(countDigits, { bunch, place, prefixes, counts }, signal);
    const total = counts.subarray(0, DIGITS).reduce((sum, count) => sum + count);
    if (total === 0) return undefined;
    ranks = (ranks ?? [Math.floor((total - 1) / 2), Math.floor(total / 2)]).map((rank, i) =>
      addDigit(prefixes[i], rank, counts.subarray(i * DIGITS)),
    );
  }
  const [low, high] = new Float64Array(Uint16Array.from(prefixes.flatMap((prefix) => prefix.reverse())).buffer);
  return columnOf(DOUBLE, Float64Array.of(halfway(low, high) + 0));
}

/** Extends the prefix of the number with this rank among those that have the prefix, and returns its new rank. */
function addDigit(prefix: number[], rank: number, counts: Float64Array): number {
  let left = rank;
  for (let nth = 0; ; nth++) {
    // Negative numbers come first, and among them higher digits do.
    const isNegative = prefix.length > 0 ? prefix[0] >= SIGN : nth < SIGN;
    const digit = isNegative ? DIGITS - 1 - nth : prefix.length > 0 ? nth : nth - SIGN;
    if (left < counts[digit]) {
      prefix.push(digit);
      return left;
    }
    left -= counts[digit];
  }
}

/** Two values are the same if they would be one key, so they are counted as groups. */
async function countDistinct(bunches: Bunch[], place: number, work: GroupWork): Promise<number> {
  const { threads, overflow, signal } = work;
  const shelf: Shelf = { file: overflow.store.open(), chunks: [], differs: [] };
  const run = (bunch: Bunch): Promise<SavedChunk[]> =>
    threads.run(listItems, { bunch, place, file: shelf.file }, signal);
  for await (const chunks of inTurn(bunches, threads.count, run)) shelf.chunks.push(...chunks);
  let count = 0;
  if (shelf.chunks.length === 0) overflow.store.free(shelf.file);
  else for await (const part of countOnShelf(shelf, { ...work, grouping: ONLY_KEYS })) count += part;
  return count;
}
