import type { Room } from '../../formats/columns/room.js';
import { rangesOfEmptyRows } from '../../shared/job/plan.js';
import type { Routing } from '../../shared/job/pulls.js';
import { lastAtMost } from '../../shared/runtime/search.js';
import type { Block } from '../rows/block.js';

/** A block's boxes by range: the places of those of range `r` are `places[starts[r]..starts[r + 1])`, in their order. */
export interface Routes {
  starts: Uint32Array;
  places: Uint32Array;
}

const CELLS = 4096;

/** Finds the ranges of every row at once, so that serving a range does not read the rows of the others. */
export function routeBlock(block: Block, firstRow: number, routing: Routing, room: Room): Routes {
  const homes = findHomes(block.boxes, routing, room);
  const visit = block.rows || routing.withEmpty ? visitWholeRows : visitBoxes;
  const starts = new Uint32Array(routing.edges.length);
  visit(block, routing, homes, starts.subarray(1), undefined, firstRow);
  for (let range = 1; range < starts.length; range++) starts[range] += starts[range - 1];
  const places = room.array(Uint32Array, starts[starts.length - 1]);
  visit(block, routing, homes, starts.slice(), places, firstRow);
  return { starts, places };
}

/** Moves a range's cursor on for each box that reaches it. Given `places`, it notes the box there. */
function visitBoxes(
  { boxes }: Block,
  { cutAt, edges, reach }: Routing,
  homes: Uint16Array,
  cursors: Uint32Array,
  places: Uint32Array | undefined,
): void {
  for (let place = 0; place < homes.length; place++) {
    const high = Math.min(boxes[4 * place + cutAt + 2] + reach, Number.MAX_VALUE);
    // NaN, a row with no geometry, reaches no range.
    for (let range = homes[place]; high >= edges[range]; range++) {
      if (places) places[cursors[range]] = place;
      cursors[range]++;
    }
  }
}

/** The same where all boxes of a row go wherever one of them does, and a row with no geometry may be wanted. */
function visitWholeRows(
  { boxes, rows }: Block,
  { cutAt, edges, reach, withEmpty }: Routing,
  homes: Uint16Array,
  cursors: Uint32Array,
  places: Uint32Array | undefined,
  firstRow: number,
): void {
  const ofEmpty = rangesOfEmptyRows(edges);
  const lastAdded = new Int32Array(edges.length).fill(-1);
  const add = (range: number, first: number, end: number): void => {
    if (lastAdded[range] === first) return;
    lastAdded[range] = first;
    if (!places) cursors[range] += end - first;
    else for (let place = first; place < end; place++) places[cursors[range]++] = place;
  };
  for (let first = 0, end = 1; first < homes.length; first = end++) {
    while (rows && end < homes.length && rows[end] === rows[first]) end++;
    if (withEmpty && Number.isNaN(boxes[4 * first]))
      add(ofEmpty.first + ((firstRow + (rows ? rows[first] : first)) % ofEmpty.count), first, end);
    for (let box = first; box < end; box++) {
      const high = Math.min(boxes[4 * box + cutAt + 2] + reach, Number.MAX_VALUE);
      for (let range = homes[box]; high >= edges[range]; range++) add(range, first, end);
    }
  }
}

function findHomes(boxes: Float64Array, { cutAt, edges, reach }: Routing, room: Room): Uint16Array {
  // Even cells guess the range, which is right for most rows and spares them a search.
  const last = edges.indexOf(Infinity) - 1;
  const origin = edges[1];
  const scale = (CELLS - 2) / (edges[last] - origin);
  const guesses = new Uint16Array(CELLS).fill(last, 1);
  for (let cell = 1; cell < CELLS - 1; cell++)
    guesses[cell] = lastAtMost(edges, origin + (cell - 0.5) / scale, 0, last);
  const homes = room.array(Uint16Array, boxes.length / 4);
  for (let place = 0; place < homes.length; place++) {
    const low = boxes[4 * place + cutAt] - reach;
    const cell = (low - origin) * scale + 1;
    const guess = guesses[cell > 0 ? (cell < CELLS ? cell | 0 : CELLS - 1) : 0];
    homes[place] = low >= edges[guess] && low < edges[guess + 1] ? guess : lastAtMost(edges, low, 0, last);
  }
  return homes;
}
