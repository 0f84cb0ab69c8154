import { Frame } from '../../geometry/cell-grid.js';
import { builtBytesOf } from '../../shared/job/footprint.js';
import { sharedArray } from '../../shared/runtime/shared-memory.js';
import type { Allotment } from '../memory/allotment.js';

/** The shapes of one side that have been built, for all threads. */
export interface ShapeStore {
  /** Most of it is never touched, and costs nothing. Once it is full, shapes are built anew at each use. */
  heap: Float64Array;
  /** The grids' cells, which lie together so that they stay in the cache. */
  cells: Uint8Array;
  /** The first free place of each Part. */
  tops: Int32Array;
  /** For each slot, where its row's shape starts in the heap, or 0. */
  addresses: Int32Array;
  /** For each slot, three numbers: where the grid over its box starts in `cells`, its side, and how many points have asked. */
  grids: Int32Array;
  /** For each slot, the frame of that grid. */
  frames: Float64Array;
  /** For each slot, which way its row's area can be measured, and its own size. Each is 0 until it is known. */
  forms: Uint8Array;
  sizes: Float64Array;
  /** Shorter WKB is not worth keeping the shape of. */
  leastBytes: number;
}

const MAX_HEAP_WORDS = 2 ** 29;

export function shapeStoreFor(
  slotCount: number,
  wkbBytes: number,
  leastBytes: number,
  allotment: Allotment,
): ShapeStore {
  allotment.hold(Math.ceil(builtBytesOf(wkbBytes, slotCount)) + 4 * slotCount);
  return {
    heap: sharedArray(Float64Array, Math.min(MAX_HEAP_WORDS, Math.ceil(wkbBytes / 2) + 1024)),
    cells: sharedArray(Uint8Array, Math.min(MAX_HEAP_WORDS, wkbBytes)),
    tops: sharedArray(Int32Array, 2).fill(8),
    addresses: sharedArray(Int32Array, slotCount),
    grids: sharedArray(Int32Array, 3 * slotCount),
    frames: sharedArray(Float64Array, Frame.Words * slotCount),
    forms: sharedArray(Uint8Array, slotCount),
    sizes: sharedArray(Float64Array, slotCount),
    leastBytes,
  };
}

export const enum Part {
  Heap,
  Cells,
}

/** The address of so many words or cells that no other thread has, or 0 if that part is full. */
export function claim({ heap, cells, tops }: ShapeStore, part: Part, length: number): number {
  for (;;) {
    const address = Atomics.load(tops, part);
    if (address + length > (part === Part.Heap ? heap : cells).length) return 0;
    if (Atomics.compareExchange(tops, part, address, address + length) === address) return address;
  }
}
