// Cuts groups on disk into ranges of keys that one task can combine. A range that is still too large is cut again.
import { pickAll } from '../../../formats/columns/gather.js';
import { freshRoom } from '../../../formats/columns/room.js';
import type { Grouping } from '../../../shared/job/refinement.js';
import { inTurn } from '../../../shared/runtime/concurrency.js';
import type { Column } from '../../../shared/table/column.js';
import type { StoreFile } from '../../../shared/temporary/store.js';
import { gatherColumns } from '../gather-columns.js';
import { chooseSplitters } from '../group-tasks.js';
import type { GroupWork } from '../group-work.js';
import { countChunks, type KeyOrder, sampleChunks, scatterChunks } from './chunk-tasks.js';
import { type Bunch, type SavedChunk, totalOf } from './chunks.js';

/** Chunks, and the file that has them. */
export interface Shelf {
  file: StoreFile;
  chunks: SavedChunk[];
  /** As `loosened` takes it. */
  differs: boolean[];
}

/** All the rows of some keys. Only one key alone can be more than a task takes. */
export interface KeyRange {
  bunch: Bunch;
  isLarge: boolean;
}

const MOST_PIECES = 256;
const LEAST_OF_MOST_PIECES = 8;

/** Each task writes a chunk for each piece, and where those lie is kept in memory. */
const MOST_CHUNKS = 1 << 17;

const SAMPLES_A_PIECE = 64;

/** Pieces are planned smaller than a task takes, so that few have to be cut again. */
const FILL = 0.7;

/** The size of some chunks, where 1 is what a task takes. */
function sizeOf(chunks: SavedChunk[], { pieceRows, overflow }: GroupWork): number {
  return Math.max(totalOf(chunks, 'rows') / pieceRows, totalOf(chunks, 'bytes') / overflow.allowance.stepBytes);
}

/** The chunks in turn, as many at a time as a task takes. */
export function bunchesOf({ chunks, differs }: Omit<Shelf, 'file'>, work: GroupWork): Bunch[] {
  const bunches: Bunch[] = [];
  let size = Infinity;
  for (const chunk of chunks) {
    const own = sizeOf([chunk], work);
    if (size + own > 1) {
      bunches.push({ chunks: [], grouping: work.grouping, differs });
      size = 0;
    }
    bunches[bunches.length - 1].chunks.push(chunk);
    size += own;
  }
  return bunches;
}

/**
 * Yields what `use` makes of each range, in the order of the keys, with several ranges under way at once.
 * It frees the shelf's file.
 */
export function mapKeyRanges<Result>(
  shelf: Shelf,
  order: KeyOrder,
  work: GroupWork,
  use: (range: KeyRange) => Promise<Result>,
): AsyncIterable<Result> {
  return mapShelf(shelf, { order, work, use }, () => work.overflow.store.free(shelf.file));
}

interface Walk<Result> {
  order: KeyOrder;
  work: GroupWork;
  use(range: KeyRange): Promise<Result>;
}

async function* mapShelf<Result>(shelf: Shelf, walk: Walk<Result>, onRead?: () => void): AsyncIterable<Result> {
  const { order, work, use } = walk;
  const { grouping, threads, overflow } = work;
  if (sizeOf(shelf.chunks, work) <= 1) {
    const result = await use({ bunch: { chunks: shelf.chunks, grouping, differs: shelf.differs }, isLarge: false });
    onRead?.();
    yield result;
    return;
  }
  const file = overflow.store.open();
  const places = await scatter(shelf, file, order, work);
  onRead?.();
  const ready: SavedChunk[][] = [];
  const useReady = (): AsyncIterable<Result> =>
    inTurn(ready.splice(0), threads.count + 1, (chunks) =>
      use({ bunch: { chunks, grouping, differs: [] }, isLarge: false }),
    );
  for (const [place, chunks] of places.entries()) {
    if (chunks.length === 0) continue;
    const last = ready.at(-1);
    if (last && sizeOf([...last, ...chunks], work) <= 1) last.push(...chunks);
    else if (sizeOf(chunks, work) <= 1) ready.push(chunks);
    else {
      yield* useReady();
      // An odd place has the rows that equal a splitter.
      if (place % 2 === 1) yield await use({ bunch: { chunks, grouping, differs: [] }, isLarge: true });
      else yield* mapShelf({ file, chunks, differs: [] }, walk);
    }
  }
  yield* useReady();
  overflow.store.free(file);
}

/** The chunks of each place among some splitters. */
async function scatter(shelf: Shelf, file: StoreFile, order: KeyOrder, work: GroupWork): Promise<SavedChunk[][]> {
  const { threads, signal } = work;
  const bunches = bunchesOf(shelf, work);
  const most = Math.min(MOST_PIECES, Math.max(LEAST_OF_MOST_PIECES, MOST_CHUNKS / bunches.length));
  const pieces = Math.ceil(Math.min(most, sizeOf(shelf.chunks, work) / FILL));
  const sample = await sampleOf(bunches, SAMPLES_A_PIECE * pieces, order, work);
  const splitters = await threads.run(chooseSplitters, { sample, hasText: order.hasText, pieces }, signal);
  const places: SavedChunk[][] = Array.from({ length: 2 * pieces - 1 }, () => []);
  const run = (bunch: Bunch): Promise<[number, SavedChunk][]> =>
    threads.run(scatterChunks, { bunch, splitters, order, file }, signal);
  for await (const saved of inTurn(bunches, threads.count + 1, run))
    for (const [place, chunk] of saved) places[place].push({ ...chunk, file });
  return places;
}

async function sampleOf(bunches: Bunch[], wanted: number, order: KeyOrder, work: GroupWork): Promise<Column[]> {
  const { threads, overflow, signal } = work;
  const chunks = bunches.flatMap((bunch) => bunch.chunks);
  const bytes = totalOf(chunks, 'bytes');
  // Keys can be wide, and the sample must fit in a task too.
  const keys = Math.ceil(Math.min(wanted, (totalOf(chunks, 'rows') * overflow.allowance.stepBytes) / bytes));
  let passed = 0;
  const tasks = bunches.flatMap((bunch) => {
    const before = Math.round((keys * passed) / bytes);
    passed += totalOf(bunch.chunks, 'bytes');
    const count = Math.round((keys * passed) / bytes) - before;
    return count > 0 ? { bunch, count, order } : [];
  });
  const samples: Column[][] = [];
  for await (const sample of inTurn(tasks, threads.count + 1, (task) => threads.run(sampleChunks, task, signal)))
    samples.push(sample);
  return gatherColumns(samples, pickAll(samples.map(([{ length }]) => length)), freshRoom);
}

/** The number of groups on a shelf, in parts. It frees the shelf's file. */
export function countOnShelf(shelf: Shelf, work: GroupWork): AsyncIterable<number> {
  const { grouping, threads, signal } = work;
  return mapKeyRanges(shelf, bySpelling(grouping), work, async ({ bunch, isLarge }) =>
    isLarge ? 1 : threads.run(countChunks, bunch, signal),
  );
}

/** An order that needs no survey, for work that only has to bring each group together. */
export function bySpelling({ keys }: Grouping): KeyOrder {
  return { hasText: Array(keys).fill(true), respells: true };
}
