import { lastAtMost } from '../../shared/search.js';
import { sharedArray } from '../../shared/shared-memory.js';

/** A block's rows by range: those of range `r` are `rows[starts[r]..starts[r + 1])`, in their order. */
export interface Routes {
  starts: Uint32Array;
  rows: Uint32Array;
}

export interface RouteTask {
  boxes: Float64Array;
  /** The place in a box of the low bound on the axis that is cut. */
  cutAt: number;
  edges: Float64Array;
}

const CELLS = 4096;

/** Finds the ranges of every row at once, so that serving a range does not read the rows of the others. */
export function routeBlock({ boxes, cutAt, edges }: RouteTask): Routes {
  const homes = findHomes(boxes, cutAt, edges);
  const starts = sharedArray(Uint32Array, edges.length);
  for (let row = 0; row < homes.length; row++) {
    const high = boxes[4 * row + cutAt + 2];
    // NaN, a row with no geometry, reaches no range.
    for (let range = homes[row]; high >= edges[range]; range++) starts[range + 1]++;
  }
  for (let range = 1; range < starts.length; range++) starts[range] += starts[range - 1];
  return { starts, rows: placeRows(boxes, cutAt, edges, homes, starts) };
}

function findHomes(boxes: Float64Array, cutAt: number, edges: Float64Array): Uint16Array {
  // Even cells guess the range, which is right for most rows and spares them a search.
  const origin = edges[1];
  const scale = CELLS / (edges[edges.length - 2] - origin);
  const guesses = Uint16Array.from({ length: CELLS }, (_, cell) =>
    lastAtMost(edges, origin + (cell + 0.5) / scale, 0, edges.length - 2),
  );
  const homes = new Uint16Array(boxes.length / 4);
  for (let row = 0; row < homes.length; row++) {
    const low = boxes[4 * row + cutAt];
    const guess = guesses[((low - origin) * scale) & (CELLS - 1)];
    homes[row] = low >= edges[guess] && low < edges[guess + 1] ? guess : lastAtMost(edges, low);
  }
  return homes;
}

function placeRows(
  boxes: Float64Array,
  cutAt: number,
  edges: Float64Array,
  homes: Uint16Array,
  starts: Uint32Array,
): Uint32Array {
  const rows = sharedArray(Uint32Array, starts[starts.length - 1]);
  const cursors = starts.slice();
  for (let row = 0; row < homes.length; row++) {
    const high = boxes[4 * row + cutAt + 2];
    for (let range = homes[row]; high >= edges[range]; range++) rows[cursors[range]++] = row;
  }
  return rows;
}
