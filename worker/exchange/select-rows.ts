// Copies chosen rows of blocks or of parcels to a new parcel, on a thread.
import { bytesOfRows, gather, type Picks } from '../../formats/columns/gather.js';
import type { Room } from '../../formats/columns/room.js';
import { boxesMeet } from '../../geometry/box-tree.js';
import { BOX_BYTES, type Box } from '../../shared/job/box.js';
import { LARGE_SHAPE_BYTES } from '../../shared/job/footprint.js';
import { NO_ROW } from '../../shared/table/batch.js';
import { bytesOf } from '../../shared/table/bytes.js';
import { arraysOf, type Column } from '../../shared/table/column.js';
import { BINARY } from '../../shared/table/data-type.js';
import { columnOfShapes, type Packed, type ScannedRows, ShortShape } from '../rows/block.js';
import type { Parcel } from './parcel.js';

/** Some rows of a split or of a parcel, each with all its boxes. */
export interface Selection extends ScannedRows {
  /** The places of the boxes in the block. */
  places: Uint32Array;
  /** A parcel has the numbers of its rows, and a split has that of its first. */
  numbers?: Uint32Array;
  firstRow?: number;
  /** Given if the split stays in memory, so that pointers can stand for its large shapes. */
  index?: number;
}

/** What an array adds to a parcel's outline, with the type of its column. */
const OUTLINE_BYTES = 256;

export function selectRows(selections: Selection[], room: Room): Parcel {
  const count = selections.reduce((sum, { places }) => sum + places.length, 0);
  const [boxes, numbers] = [room.array(Float64Array, 4 * count), room.array(Uint32Array, count)];
  const radii = selections[0].block.radii && room.array(Float64Array, count);
  let at = 0;
  for (const selection of selections) {
    const { block, places } = selection;
    copyBoxes(block.boxes, places, boxes.subarray(4 * at));
    copyNumbers(selection, numbers.subarray(at));
    if (radii && block.radii) for (let i = 0; i < places.length; i++) radii[at + i] = block.radii[places[i]];
    at += places.length;
  }
  const hasShapes = selections.some(({ block }) => block.shapes);
  if (!hasShapes && !selections[0].columns?.length) return { block: { boxes, radii }, numbers };
  const picks = pickRows(selections, count, room);
  const columns = selections[0].columns?.map((_, i) =>
    gather(
      selections.map(({ columns }) => (columns as Column[])[i]),
      picks,
      room,
    ),
  );
  const { shapes, pointers } = hasShapes ? selectShapes(selections, picks, columns, room) : ({} as Shapes);
  return { block: { boxes, radii, shapes }, columns, numbers, pointers };
}

/** Nearly always enough for the parcel of a split's selection. */
export function roomForSelection(selection: Selection): number {
  const { block, columns = [], places } = selection;
  const { shapes, rows, radii } = block;
  const arrays = 6 + columns.flatMap(arraysOf).length;
  let bytes = OUTLINE_BYTES * arrays + places.length * (BOX_BYTES + 4 + (radii ? 8 : 0));
  if (!shapes && columns.length === 0) return bytes;
  bytes += places.length * (4 + arrays / 8);
  for (let i = 0; i < places.length; i++) {
    const row = rows ? rows[places[i]] : places[i];
    if (shapes) bytes += sentLength(shapes.offsets[row + 1] - shapes.offsets[row]);
    for (const column of columns) bytes += bytesOfRows(column, row, row + 1);
  }
  return Math.ceil(bytes);
}

/** Keeps the boxes that meet the window. A row with several is kept whole, wherever they lie. */
export function withinWindow(selection: Selection, window: Box, room: Room): Selection {
  const { block, places } = selection;
  const rows = selection.numbers ?? block.rows;
  const bounds = Float64Array.from(window);
  const kept = room.array(Uint32Array, places.length);
  let count = 0;
  for (let i = 0; i < places.length; i++) {
    const place = places[i];
    const hasSeveral = rows !== undefined && (rows[place - 1] === rows[place] || rows[place + 1] === rows[place]);
    if (hasSeveral || boxesMeet(block.boxes, 4 * place, bounds, 0)) kept[count++] = place;
  }
  return { ...selection, places: kept.subarray(0, count) };
}

function copyBoxes(source: Float64Array, places: Uint32Array, target: Float64Array): void {
  for (let i = 0; i < places.length; i++) {
    const from = 4 * places[i];
    target[4 * i] = source[from];
    target[4 * i + 1] = source[from + 1];
    target[4 * i + 2] = source[from + 2];
    target[4 * i + 3] = source[from + 3];
  }
}

function copyNumbers({ block, places, numbers = block.rows, firstRow = 0 }: Selection, target: Uint32Array): void {
  for (let i = 0; i < places.length; i++) target[i] = firstRow + (numbers ? numbers[places[i]] : places[i]);
}

/** The row of each box. Only a row's first box takes its shape and its cells along, and the others have NO_ROW. */
function pickRows(selections: Selection[], count: number, room: Room): Picks {
  const picked = room.array(Uint32Array, count);
  const chunks = selections.length > 1 ? room.array(Uint32Array, count) : undefined;
  let at = 0;
  for (const [chunk, { block, places }] of selections.entries()) {
    const { rows } = block;
    chunks?.fill(chunk, at, at + places.length);
    for (let i = 0; i < places.length; i++) {
      const place = places[i];
      picked[at++] = !rows ? place : place > 0 && rows[place - 1] === rows[place] ? NO_ROW : rows[place];
    }
  }
  return { rows: picked, chunks };
}

interface Shapes {
  shapes?: Packed;
  pointers?: Uint32Array;
}

function selectShapes(selections: Selection[], picks: Picks, columns: Column[] | undefined, room: Room): Shapes {
  const column = columnOfShapes(selections[0]);
  // Shapes that travel as cells anyway need no second copy.
  if (columns && column >= 0 && selections.every((selection) => columnOfShapes(selection) === column))
    return { shapes: packedOf(columns[column]) };
  const sources = selections.map(({ block }) => block.shapes);
  const rows = room.array(Uint32Array, picks.rows.length);
  const chunks = room.array(Uint32Array, rows.length);
  const large: number[] = [];
  const words: number[] = [];
  for (let i = 0; i < rows.length; i++) {
    const [row, chunk] = [picks.rows[i], picks.chunks ? picks.chunks[i] : 0];
    const source = sources[chunk];
    const length = source && row !== NO_ROW ? source.offsets[row + 1] - source.offsets[row] : 0;
    const { index } = selections[chunk];
    const points = index !== undefined && length > LARGE_SHAPE_BYTES;
    rows[i] = points ? large.length : length > 0 ? row : NO_ROW;
    chunks[i] = points ? sources.length : chunk;
    if (points) words.push(index, row, length);
    if (points) large.push(i);
  }
  const ofPointers = {
    values: bytesOf(Float64Array.from(words)),
    offsets: Uint32Array.from({ length: large.length + 1 }, (_, i) => ShortShape.Pointer * i),
  };
  const asColumn = (packed: Packed = ofPointers): Column => ({
    ...packed,
    type: BINARY,
    length: packed.offsets.length - 1,
  });
  const shapes = packedOf(gather([...sources, ofPointers].map(asColumn), { rows, chunks }, room));
  return { shapes, pointers: large.length > 0 ? Uint32Array.from(large, (i) => shapes.offsets[i]) : undefined };
}

function packedOf({ values, offsets }: Column): Packed {
  return { values, offsets: offsets as Uint32Array };
}

function sentLength(length: number): number {
  return length > LARGE_SHAPE_BYTES ? ShortShape.Pointer : length;
}
