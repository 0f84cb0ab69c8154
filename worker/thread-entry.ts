// The module that each piscina thread loads.

import { BroadcastChannel, parentPort } from 'node:worker_threads';
import { move, transferableSymbol, valueSymbol, workerData } from 'piscina';
import { dropHeap } from '../formats/parquet/wasm/heap.js';
import { SweepjoinError, toFailure } from '../shared/errors.js';
import { collectGarbage } from '../shared/runtime/collect-garbage.js';
import type { Batch } from '../shared/table/batch.js';
import { arraysOf } from '../shared/table/column.js';
import { assembleMatches } from './assemble/assemble-task.js';
import { packRows } from './encode/pack.js';
import { makeParcel, parcelRoom, routeSplit } from './exchange/parcel-tasks.js';
import {
  chooseSplitters,
  countGroups,
  cutBySplitters,
  finishGroups,
  groupRows,
  mergeGroups,
  surveyKey,
} from './groups/group-tasks.js';
import {
  countChunks,
  finishChunks,
  sampleChunks,
  scatterChunks,
  settleChunks,
  surveyChunks,
} from './groups/spilled/chunk-tasks.js';
import { countDigits, foldChunks, listItems, listRows } from './groups/spilled/large-group-tasks.js';
import { packSplit } from './job/pack-split.js';
import { groupScratch, scratchRoom } from './memory/scratch.js';
import { openFile } from './open/open-file.js';
import { listLoneRows } from './ranges/lone-rows.js';
import { nextRange } from './ranges/next-range.js';
import { measureOverlaps } from './refine/overlaps.js';
import { filterPairs } from './refine/pair-filter.js';
import { refinePairs } from './refine/refine-task.js';
import { scanSplit } from './scan/scan-split.js';
import { rangesOfSplit } from './scan/split-ranges.js';
import { findFirstMatches } from './search/first-match-task.js';
import { listMeetingRows } from './search/meeting-rows.js';
import { searchNeighbours } from './search/nearest-task.js';
import { buildRowTree } from './search/row-tree.js';
import { orderSeekers } from './search/spatial-order.js';
import { findTies } from './search/ties.js';
import { sortStripes } from './stream/held-stripes.js';
import { streamPortion } from './stream/portion-task.js';
import { partitionSlots } from './sweep/partition-task.js';
import { sweepStripes } from './sweep/sweep-task.js';
import { prepareThread } from './threads/threads.js';

const tasks = {
  openFile,
  rangesOfSplit,
  scanSplit,
  routeSplit,
  packSplit,
  makeParcel,
  partitionSlots,
  sweepStripes,
  filterPairs,
  refinePairs,
  buildRowTree,
  orderSeekers,
  searchNeighbours,
  findTies,
  nextRange,
  findFirstMatches,
  listMeetingRows,
  measureOverlaps,
  listLoneRows,
  assembleMatches,
  sortStripes,
  streamPortion,
  groupRows,
  mergeGroups,
  countGroups,
  surveyKey,
  chooseSplitters,
  cutBySplitters,
  finishGroups,
  surveyChunks,
  sampleChunks,
  scatterChunks,
  countChunks,
  settleChunks,
  finishChunks,
  foldChunks,
  listItems,
  listRows,
  countDigits,
  packRows,
  prepareThread,
};

// The bundler may rename a function, so a task goes by the name that it has at run time.
const tasksByName = Object.fromEntries(Object.values(tasks).map((work) => [work.name, work]));

export default async function runTask({ name, task }: { name: string; task: never }): Promise<unknown> {
  try {
    const result = await tasksByName[name](task);
    const { batches = [], moved } = (result ?? {}) as { batches?: Batch[]; moved?: Uint8Array };
    const buffers = [...new Set(batches.flatMap(buffersOf)), ...(moved ? [moved.buffer] : [])];
    return move({ [transferableSymbol]: buffers, [valueSymbol]: { result } } as never);
  } catch (error) {
    if (error instanceof SweepjoinError) return { failure: toFailure(error) };
    throw error;
  }
}

function buffersOf({ left, right, columns = [], piece }: Batch): ArrayBufferLike[] {
  const arrays = [left, right, ...columns.flatMap(arraysOf), ...(piece ? [piece.bytes] : [])];
  return arrays.map(({ buffer }) => buffer).filter((buffer) => buffer instanceof ArrayBuffer && buffer.byteLength > 0);
}

const tidyRequests = new BroadcastChannel(workerData.channel);
tidyRequests.onmessage = (): void => {
  groupScratch.drop();
  scratchRoom.drop();
  parcelRoom.drop();
  dropHeap();
  collectGarbage();
};
tidyRequests.unref();
parentPort?.postMessage('loaded');
