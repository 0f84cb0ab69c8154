// What threads do in the exchange. A split that stays in memory is routed once, and its rows are selected as each range
// asks for them. One that is spilled is packed once for all ranges, and its parcels are read back.
// Bare boxes are packed once even in memory, since the parcels of one split can take the place of the split before it.
import { ScratchRoom } from '../../formats/columns/room.js';
import type { Box } from '../../shared/job/box.js';
import type { Routing } from '../../shared/job/pulls.js';
import { sharedCopy } from '../../shared/runtime/shared-memory.js';
import { lengthOfParts, partsOf, valueIn } from '../../shared/temporary/saved.js';
import { append, readInto, type StoreFile } from '../../shared/temporary/store.js';
import { scratchRoom } from '../memory/scratch.js';
import type { ScannedRows } from '../rows/block.js';
import { type Parcel, writeParts } from './parcel.js';
import { type Routes, routeBlock } from './route-block.js';
import { mostBoxBytes, roomForSelection, type Selection, selectRows, withinWindow } from './select-rows.js';

export interface RouteTask {
  rows: ScannedRows;
  firstRow: number;
  routing: Routing;
}

export interface RoutedSplit extends Routes {
  /** About the bytes of each range's parcel, or 0 if it has none. */
  sizes: Float64Array;
}

export interface PackedSplit {
  /** Where each range's parcel starts in the file, or in the room. */
  positions: Float64Array;
  sizes: Float64Array;
}

export interface StoredParcel {
  position: number;
  bytes: number;
}

export interface ParcelTask {
  sources: (Selection | StoredParcel | Uint8Array)[];
  file?: StoreFile;
  window?: Box;
  /** Shared memory for the parcel. Without it, or if it is too small, the parcel is moved to the main thread. */
  target?: Uint8Array;
}

export interface MadeParcel {
  /** Set unless the parcel is at the start of the target. */
  moved?: Uint8Array;
  length: number;
}

/** The most that the parcels which are made together may take. */
const BYTES_AT_ONCE = 24 * 2 ** 20;

/** A split that is being packed takes the thread's usual scratch memory. */
export const parcelRoom = new ScratchRoom();

/** Given `room` for bare boxes, it packs them there, unless too many lie in several ranges. */
export function routeSplit({ room, ...task }: RouteTask & { room?: Uint8Array }): RoutedSplit | PackedSplit {
  const { rows, firstRow, routing } = task;
  const { starts, places } = routeBlock(rows.block, firstRow, routing, scratchRoom.clear());
  const sizes = Float64Array.from(starts.subarray(1), (end, range) =>
    end > starts[range] ? roomForSelection({ ...rows, places: places.subarray(starts[range], end) }) : 0,
  );
  if (!room || sizes.reduce((sum, size) => sum + size) > room.length)
    return { starts, places: sharedCopy(Uint32Array, places), sizes };
  let end = 0;
  return pack(task, { starts, places }, (parts) => {
    const start = end;
    writeParts(parts, room.subarray(start));
    end += lengthOfParts(parts);
    return start;
  });
}

/** Leaves what is in the thread's scratch memory as it is. */
export function packByRange(task: RouteTask, file: StoreFile): PackedSplit {
  const routes = routeBlock(task.rows.block, task.firstRow, task.routing, scratchRoom);
  return pack(task, routes, (parts) => append(file, parts));
}

/** `put` keeps a parcel, and says where. */
function pack(
  { rows, firstRow }: RouteTask,
  { starts, places }: Routes,
  put: (parts: ArrayBufferView[]) => number,
): PackedSplit {
  const [positions, sizes] = [0, 1].map(() => new Float64Array(starts.length - 1));
  const mostBoxes = BYTES_AT_ONCE / mostBoxBytes(rows);
  const ranges = [...sizes.keys()].filter((range) => starts[range] < starts[range + 1]);
  for (let first = 0, end = 1; first < ranges.length; first = end++) {
    while (end < ranges.length && starts[ranges[end] + 1] - starts[ranges[first]] <= mostBoxes) end++;
    const own = ranges.slice(first, end);
    const lists = own.map((range) => [
      { ...rows, firstRow, places: places.subarray(starts[range], starts[range + 1]) },
    ]);
    for (const [i, parts] of selectRows(lists, parcelRoom.clear()).map(partsOf).entries()) {
      positions[own[i]] = put(parts);
      sizes[own[i]] = lengthOfParts(parts);
    }
  }
  return { positions, sizes };
}

/** Makes one parcel of the sources. */
export function makeParcel({ sources, file, window, target }: ParcelTask): MadeParcel {
  const fill = (length: number, write: (bytes: Uint8Array) => void): MadeParcel => {
    const fits = target !== undefined && length <= target.length;
    const bytes = fits ? target.subarray(0, length) : Buffer.allocUnsafeSlow(length);
    write(bytes);
    return { moved: fits ? undefined : bytes, length };
  };
  const [first] = sources;
  if (sources.length === 1 && 'position' in first && !window)
    return fill(first.bytes, (bytes) => readInto(file as StoreFile, first.position, bytes));
  const room = scratchRoom.clear();
  const selections = sources.map((source) => {
    const selection = 'places' in source ? source : wholeParcel(source, file);
    return window ? withinWindow(selection, window, room) : selection;
  });
  const parts = partsOf(selectRows([selections], room)[0]);
  return fill(lengthOfParts(parts), (bytes) => writeParts(parts, bytes));
}

function wholeParcel(source: StoredParcel | Uint8Array, file: StoreFile | undefined): Selection {
  const parcel = valueIn<Parcel>(
    'position' in source
      ? readInto(file as StoreFile, source.position, scratchRoom.array(Uint8Array, source.bytes))
      : source,
  );
  const places = scratchRoom.array(Uint32Array, parcel.numbers.length);
  for (let place = 0; place < places.length; place++) places[place] = place;
  return { ...parcel, places };
}
