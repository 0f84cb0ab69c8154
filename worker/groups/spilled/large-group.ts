// One group whose rows are more than a task takes. Its values stay on disk, unless `list` makes them its result.
import { columnOf } from '../../../formats/columns/cells.js';
import { ColumnBuilder } from '../../../formats/columns/column-builder.js';
import { gather, pickAll } from '../../../formats/columns/gather.js';
import { freshRoom } from '../../../formats/columns/room.js';
import { MemoryError } from '../../../shared/errors.js';
import type { Grouping } from '../../../shared/job/refinement.js';
import { inTurn } from '../../../shared/runtime/concurrency.js';
import { sharedArray } from '../../../shared/runtime/shared-memory.js';
import { formatSize } from '../../../shared/runtime/sizes.js';
import type { Batch } from '../../../shared/table/batch.js';
import { bytesInColumns, type Column, NO_BYTES } from '../../../shared/table/column.js';
import { type DataType, DOUBLE, INT64 } from '../../../shared/table/data-type.js';
import type { StoreFile } from '../../../shared/temporary/store.js';
import { inOrder, orderLimits } from '../../ordering/in-order.js';
import { halfway } from '../collections.js';
import type { GroupWork } from '../group-work.js';
import { type PartialGroups, placesOf, settled } from '../partials.js';
import { type Bunch, loadBunch, type SavedChunk, saveChunk } from './chunks.js';
import { bunchesOf, countOnShelf, type Shelf } from './key-ranges.js';
import { countDigits, DIGITS, foldChunks, listItems, listRows } from './large-group-tasks.js';

const ONLY_KEYS: Grouping = { keys: 1, aggregates: [], select: [], countsLoneRows: false };

/** Putting a list together and encoding it takes about so many times its bytes. */
const LIST_COPIES = 8;

/** So much is part of what a process takes beyond `--memory`. */
const SPARE_BYTES = 1 << 27;

const SIGN = 1 << 15;

/** Saves the group's one row, with the results of its collections in place of their values. */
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
  for (const place of placesOf(grouping, 'list'))
    row[place] = (await listOf(bunches, place, row[place].type, work)) ?? row[place];
  return saveChunk(file, row);
}

async function fold(bunches: Bunch[], work: GroupWork): Promise<PartialGroups> {
  const { grouping, threads, overflow, signal } = work;
  const file = overflow.store.open();
  let chunks: SavedChunk[] = [];
  // Each task merges its rows with the one that the last has left.
  for (const bunch of bunches) chunks = [await threads.run(foldChunks, { bunch, folded: chunks, file }, signal)];
  const row = loadBunch({ chunks, grouping, differs: [] }, freshRoom);
  overflow.store.free(file);
  return row;
}

/** Sorts the items as joined rows are sorted. Returns nothing if there are none. */
async function listOf(bunches: Bunch[], place: number, type: DataType, work: GroupWork): Promise<Column | undefined> {
  const { threads, overflow, signal } = work;
  const { memory } = overflow.allowance;
  async function* unsorted(): AsyncIterable<Batch> {
    let needed = 0;
    for (const bunch of bunches) {
      const { batches } = await threads.run(listRows, { bunch, place }, signal);
      needed += LIST_COPIES * bytesInColumns(batches[0].columns);
      // The rest is read all the same, so that the message can tell the whole need.
      if (needed <= memory + SPARE_BYTES) yield* batches;
    }
    if (needed > memory + SPARE_BYTES) throw tooLongList(needed, memory);
  }
  const sorted: Column[] = [];
  for await (const { columns = [] } of inOrder(
    unsorted(),
    () => false,
    orderLimits(memory),
    overflow.store.branch(),
    signal,
  ))
    sorted.push(...columns);
  if (sorted.length === 0) return undefined;
  const items = gather(sorted, pickAll(sorted.map(({ length }) => length)));
  return { type, length: 1, values: NO_BYTES, offsets: Uint32Array.of(0, items.length), children: [items] };
}

function tooLongList(needed: number, memory: number): MemoryError {
  return new MemoryError(
    `The list of one group needs about ${formatSize(needed)} of memory, but a worker may use only ` +
      `${formatSize(memory)}. Raise --memory, or group by more columns.`,
  );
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
