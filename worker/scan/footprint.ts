import { bytesOfRows } from '../../formats/columns/gather.js';
import { BOX_BYTES } from '../../shared/job/box.js';
import { builtBytesOf, type Footprint, LARGE_SHAPE_BYTES, RANGE_BOX_BYTES } from '../../shared/job/footprint.js';
import { scratchRoom } from '../memory/scratch.js';
import { boxesIn, columnOfShapes, type Packed, type ScannedRows } from '../rows/block.js';

/** Weighs a split's rows, and draws up to `count` of them. */
export function footprintOf(rows: ScannedRows, count = 0): Footprint {
  const { shapes } = rows.block;
  const builtBytes = shapes ? builtBytesOf(shapes.values.length, shapes.offsets.length - 1) : 0;
  return {
    builtBytes,
    largeShapeBytes: shapes && builtBytes ? largeBytesOf(shapes) : 0,
    weighed: count > 0 ? drawByBytes(rows, count, bytesBefore(rows, builtBytes)) : new Float64Array(0),
  };
}

function largeBytesOf({ offsets }: Packed): number {
  let bytes = 0;
  for (let row = 1; row < offsets.length; row++) {
    if (offsets[row] - offsets[row - 1] > LARGE_SHAPE_BYTES) bytes += offsets[row] - offsets[row - 1];
  }
  return bytes;
}

/** Tells what the boxes before a place take in a range, with their shapes and cells. */
function bytesBefore(scanned: ScannedRows, builtBytes: number): (place: number) => number {
  const { block, columns = [] } = scanned;
  const { shapes, rows, radii } = block;
  const boxBytes = BOX_BYTES + RANGE_BOX_BYTES + (radii ? 8 : 0) + (shapes ? 8 : 0);
  const copies = (columnOfShapes(scanned) < 0 ? 1 : 0) + builtBytes / (shapes?.values.length || 1);
  const ofRows = (from: number, to: number): number => {
    let bytes = shapes ? copies * (shapes.offsets[to] - shapes.offsets[from]) : 0;
    for (const column of columns) bytes += bytesOfRows(column, from, to);
    return bytes;
  };
  if (!rows) return (place) => boxBytes * place + ofRows(0, place);
  // The rows that a filter has left with no box take nothing.
  const sums = scratchRoom.array(Float64Array, rows.length + 1).fill(0, 0, 1);
  for (let place = 0; place < rows.length; place++) {
    const isFirst = place === 0 || rows[place - 1] !== rows[place];
    sums[place + 1] = sums[place] + boxBytes + (isFirst ? ofRows(rows[place], rows[place] + 1) : 0);
  }
  return (place) => sums[place];
}

/** One row from each stretch of bytes, at a place that varies, so that a pattern in the rows cannot hide. */
function drawByBytes({ block }: ScannedRows, wanted: number, before: (place: number) => number): Float64Array {
  const { boxes, rows } = block;
  const places = boxesIn(block);
  const count = Math.min(wanted, places);
  const stretch = count && before(places) / count;
  const drawn: number[] = [];
  for (let i = 0, place = 0, last = -1, weightAt = 0; i < count; i++) {
    const byte = stretch * (i + (Math.imul(i + places, 0x9e3779b1) >>> 8) / 2 ** 24);
    for (let high = places - 1; place < high; ) {
      const middle = (place + high + 1) >>> 1;
      if (before(middle) <= byte) place = middle;
      else high = middle - 1;
    }
    while (rows && place > 0 && rows[place - 1] === rows[place]) place--;
    if (place !== last) {
      [last, weightAt] = [place, drawn.length + 4];
      for (let box = place; box === place || (rows && rows[box] === rows[place]); box++)
        drawn.push(boxes[4 * box], boxes[4 * box + 1], boxes[4 * box + 2], boxes[4 * box + 3], 0);
    }
    drawn[weightAt] += stretch;
  }
  return Float64Array.from(drawn);
}
