// What threads do for groups that are on disk. They read and write the store themselves.
import { sizesOfRows } from '../../../formats/columns/gather.js';
import { storesNumbers } from '../../../formats/columns/numbers.js';
import { freshRoom } from '../../../formats/columns/room.js';
import type { Batch } from '../../../shared/table/batch.js';
import type { Column } from '../../../shared/table/column.js';
import type { StoreFile } from '../../../shared/temporary/store.js';
import { groupScratch, scratchRoom } from '../../memory/scratch.js';
import { gatherColumns } from '../gather-columns.js';
import { hasSeveralRows, withoutShapes } from '../group-shapes.js';
import { type Finishing, finishMerged, placesAmong, surveyKey } from '../group-tasks.js';
import type { KeySurvey } from '../group-work.js';
import { findGroups } from '../keys.js';
import { mergePartials, type PartialGroups, settled } from '../partials.js';
import { cutByPlaces } from '../pieces.js';
import { inOneSpelling } from '../spellings.js';
import { type Bunch, loadBunch, type SavedChunk, saveChunk } from './chunks.js';

/** An order in which to cut keys. */
export interface KeyOrder {
  hasText: boolean[];
  /** True if all spellings of a key must stay together. The order is then not that of the result. */
  respells: boolean;
}

export function surveyChunks(bunch: Bunch): KeySurvey[] {
  return keysIn(loadBunch(bunch, groupScratch.clear()), bunch).map((column) =>
    storesNumbers(column.type) ? { hasText: false, hasOddSpellings: false } : surveyKey(column, groupScratch),
  );
}

/** Keys that are spread evenly over the bytes of the rows, since one row with a long list may be most of them. */
export function sampleChunks({ bunch, count, order }: { bunch: Bunch; count: number; order: KeyOrder }): Column[] {
  const partials = loadBunch(bunch, groupScratch.clear());
  const sizes = sizesOfRows(partials, partials[0].length, groupScratch);
  const stretch = sizes.reduce((bytes, size) => bytes + size, 0) / count;
  const rows = new Uint32Array(count);
  for (let i = 0, row = 0, passed = 0; i < count; i++) {
    // Each lies somewhere in its own stretch, so that no period in the data misleads.
    const place = stretch * (i + ((bunch.chunks[0].position * Math.SQRT1_2 + i * Math.SQRT2) % 1));
    while (row < sizes.length - 1 && place >= passed + sizes[row]) passed += sizes[row++];
    rows[i] = row;
  }
  return gatherColumns([keysIn(partials, bunch, order)], { rows }, freshRoom);
}

interface ScatterTask {
  bunch: Bunch;
  splitters: Column[];
  order: KeyOrder;
  file: StoreFile;
}

/** Merges the rows, and saves those of each place that `placesAmong` gives as a chunk. */
export function scatterChunks({ bunch, splitters, order, file }: ScatterTask): [place: number, SavedChunk][] {
  const partials = mergePartials(loadBunch(bunch, groupScratch.clear()), bunch.grouping, groupScratch);
  const count = 2 * splitters[0].length + 1;
  const places = placesAmong(splitters, keysIn(partials, bunch, order), order.hasText, groupScratch);
  const { rows, starts } = cutByPlaces(places, count, groupScratch);
  const saved: [number, SavedChunk][] = [];
  for (let place = 0; place < count; place++) {
    const picks = { rows: rows.subarray(starts[place], starts[place + 1]) };
    if (picks.rows.length > 0)
      saved.push([place, saveChunk(file, gatherColumns([partials], picks, scratchRoom.clear()))]);
  }
  return saved;
}

export function countChunks(bunch: Bunch): number {
  const keys = keysIn(loadBunch(bunch, groupScratch.clear()), bunch);
  return findGroups(keys, keys[0].length, groupScratch).count;
}

/** Saves each group once. The bunch must have all of them whole. */
export function settleChunks({ bunch, file }: { bunch: Bunch; file: StoreFile }): {
  chunk: SavedChunk;
  hasSeveral: boolean;
} {
  const { grouping } = bunch;
  const partials = settled(
    mergePartials(loadBunch(bunch, groupScratch.clear()), grouping, groupScratch),
    grouping,
    groupScratch,
  );
  return { chunk: saveChunk(file, partials), hasSeveral: !!grouping.shape && hasSeveralRows(partials) };
}

export function finishChunks(task: Finishing & { bunch: Bunch; lacksShapes: boolean }): Promise<{ batches: Batch[] }> {
  const partials = mergePartials(loadBunch(task.bunch, groupScratch.clear()), task.grouping, groupScratch);
  return finishMerged(task.lacksShapes ? withoutShapes(partials) : partials, task);
}

function keysIn(partials: PartialGroups, { grouping }: Bunch, order?: KeyOrder): Column[] {
  return partials
    .slice(0, grouping.keys)
    .map((column) => (order?.respells ? inOneSpelling(column, groupScratch) : column));
}
