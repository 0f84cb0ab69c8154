// What threads do for groups.
import { cellsOf } from '../../formats/columns/cells.js';
import { pickAll } from '../../formats/columns/gather.js';
import { numberIn } from '../../formats/columns/numbers.js';
import { freshRoom, type Room } from '../../formats/columns/room.js';
import type { Packing } from '../../shared/job/outcome.js';
import type { Grouping } from '../../shared/job/refinement.js';
import type { Batch } from '../../shared/table/batch.js';
import type { Column } from '../../shared/table/column.js';
import { pack } from '../encode/pack.js';
import { groupScratch } from '../memory/scratch.js';
import { gatherColumns } from './gather-columns.js';
import { type HeldShapes, lookUpShapes, type ShapesOf } from './group-shapes.js';
import type { KeySurvey } from './group-work.js';
import { compareRows, rankKeys, sortRows } from './key-order.js';
import { findGroups } from './keys.js';
import { finishPartials, inBatches, mergePartials, type PartialGroups, startPartials } from './partials.js';
import { cutByPlaces, type RowsByPiece } from './pieces.js';
import { hasOddSpellings } from './spellings.js';

/** The partial groups of joined rows. They share no memory with the rows. */
export function groupRows(
  { rows, grouping }: { rows: Batch; grouping: Grouping },
  shapesOf?: ShapesOf,
): { batches: Batch[] } {
  if (rows.left.length === 0) return { batches: [] };
  return { batches: inBatches(startPartials(rows, grouping, groupScratch.clear(), shapesOf), groupScratch) };
}

export function mergeGroups({ partials, grouping }: { partials: PartialGroups; grouping: Grouping }): {
  batches: Batch[];
} {
  return { batches: inBatches(mergePartials(partials, grouping, groupScratch.clear()), groupScratch) };
}

export function countGroups(keys: Column[]): number {
  return findGroups(keys, keys[0].length, groupScratch.clear()).count;
}

/** What the order of a key column depends on. */
export function surveyKey(column: Column, room: Room = groupScratch.clear()): KeySurvey {
  const cells = cellsOf(column, room);
  return {
    hasText: cells.kinds.some((_, row) => Number.isNaN(numberIn(cells, row))),
    hasOddSpellings: hasOddSpellings(cells),
  };
}

/** The keys that cut a sample into equal pieces. */
export function chooseSplitters({
  sample,
  hasText,
  pieces,
}: {
  sample: Column[];
  hasText: boolean[];
  pieces: number;
}): Column[] {
  const sorted = sortRows(rankKeys(sample, hasText, groupScratch.clear()), groupScratch);
  const rows = Uint32Array.from(
    { length: pieces - 1 },
    (_, i) => sorted[Math.floor(((i + 1) * sorted.length) / pieces)],
  );
  return gatherColumns([sample], { rows }, freshRoom);
}

export function cutBySplitters({
  keys,
  splitters,
  hasText,
}: {
  keys: Column[];
  splitters: Column[];
  hasText: boolean[];
}): RowsByPiece {
  const places = placesAmong(splitters, keys, hasText, groupScratch.clear());
  for (let row = 0; row < places.length; row++) places[row] = (places[row] + 1) >>> 1;
  return cutByPlaces(places, splitters[0].length + 1);
}

/** For each key, twice the number of splitters that are not above it, less one if it is the same as the last of those. */
export function placesAmong(splitters: Column[], keys: Column[], hasText: boolean[], room: Room): Uint32Array {
  const [{ length }, { length: last }] = [keys[0], splitters[0]];
  const ranking = rankKeys(gatherColumns([splitters, keys], pickAll([last, length], room), room), hasText, room);
  const places = room.array(Uint32Array, length);
  for (let row = 0, low = 0; row < length; row++) {
    // Keys are often nearly in order, so the piece of the row before is tried first.
    let high = last;
    let below = low > 0 ? compareRows(ranking, low - 1, last + row) : -1;
    if (below > 0) {
      low = 0;
      below = -1;
    } else if (low === last || compareRows(ranking, low, last + row) > 0) high = low;
    while (low < high) {
      const middle = (low + high) >>> 1;
      const order = compareRows(ranking, middle, last + row);
      if (order > 0) high = middle;
      else {
        low = middle + 1;
        below = order;
      }
    }
    places[row] = 2 * low - (below === 0 ? 1 : 0);
  }
  return places;
}

export interface Finishing {
  grouping: Grouping;
  hasText: boolean[];
  packing: Packing;
  /** The held side's geometry, if the groups take their shapes from it. */
  heldShapes?: HeldShapes;
}

/** The rows of the result for one piece, in the order of their keys. They are not numbered yet. */
export function finishGroups(task: Finishing & { partials: PartialGroups }): Promise<{ batches: Batch[] }> {
  return finishMerged(mergePartials(task.partials, task.grouping, groupScratch.clear()), task);
}

export async function finishMerged(partials: PartialGroups, finishing: Finishing): Promise<{ batches: Batch[] }> {
  const { grouping, hasText, packing, heldShapes } = finishing;
  const order = sortRows(rankKeys(partials.slice(0, grouping.keys), hasText, groupScratch), groupScratch);
  const columns = gatherColumns([finishPartials(partials, grouping, groupScratch)], { rows: order }, groupScratch);
  const { shape, select, keys, aggregates } = grouping;
  if (shape && heldShapes?.chunks.length) {
    const shapes = lookUpShapes(partials, order, shape.side, heldShapes, groupScratch);
    for (const [i, place] of select.entries()) if (place > keys + aggregates.length) columns[i] = shapes;
  }
  const zeros = groupScratch.array(Uint32Array, order.length).fill(0);
  return { batches: await pack({ left: zeros, right: zeros, columns }, packing) };
}
