// Copies chosen rows of blocks or of parcels to a new parcel, on a thread.
import { bytesOfRows, gather, mostRowBytes, type Picks } from '../../formats/columns/gather.js';
import type { Room } from '../../formats/columns/room.js';
import { boxesMeet } from '../../geometry/box-tree.js';
import { BOX_BYTES, type Box } from '../../shared/job/box.js';
import { LARGE_SHAPE_BYTES } from '../../shared/job/footprint.js';
import { NO_ROW } from '../../shared/table/batch.js';
import { bytesOf } from '../../shared/table/bytes.js';
import { arraysOf, type Column } from '../../shared/table/column.js';
import { BINARY, widthOf } from '../../shared/table/data-type.js';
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

interface BoxCopy {
  source: Float64Array;
  places: Uint32Array;
  target: Float64Array;
  done: number;
}

/** So many boxes stay in the cache. */
const TILE_BOXES = 1 << 12;

/** What an array adds to a parcel's outline, with the type of its column. */
const OUTLINE_BYTES = 256;

/** A parcel for each list of selections. They are filled a column at a time, so that its rows stay in the cache. */
export function selectRows(lists: Selection[][], room: Room): Parcel[] {
  const copies: BoxCopy[] = [];
  const parcels = lists.map((selections) => selectBoxes(selections, copies, room));
  copyInTiles(copies);
  const hasShapes = lists.map((selections) => selections.some(({ block }) => block.shapes));
  const { columns = [] } = lists[0][0];
  if (columns.length === 0 && !hasShapes.includes(true)) return parcels;
  const picks = lists.map((selections) => pickRows(selections, room));
  const gathered = columns.map((_, i) =>
    lists.map((selections, p) =>
      gather(
        selections.map(({ columns }) => (columns as Column[])[i]),
        picks[p],
        room,
      ),
    ),
  );
  for (const [p, parcel] of parcels.entries()) {
    parcel.columns = gathered.map((ofParcels) => ofParcels[p]);
    if (hasShapes[p]) addShapes(parcel, lists[p], picks[p], room);
  }
  return parcels;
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

/** No box of these rows takes more in a parcel. It is Infinity if they have lists or structs. */
export function mostBoxBytes({ block: { shapes }, columns = [] }: ScannedRows): number {
  const all = shapes ? [asColumn(shapes), ...columns] : columns;
  const bytesOfColumn = (column: Column): number =>
    column.offsets || column.children ? mostRowBytes([column]) : widthOf(column.type) || 1;
  return all.reduce((bytes, column) => bytes + bytesOfColumn(column), 2 * BOX_BYTES);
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

/** The boxes themselves are left to `copies`. */
function selectBoxes(selections: Selection[], copies: BoxCopy[], room: Room): Parcel {
  const count = countOf(selections);
  const [boxes, numbers] = [room.array(Float64Array, 4 * count), room.array(Uint32Array, count)];
  const radii = selections[0].block.radii && room.array(Float64Array, count);
  let at = 0;
  for (const selection of selections) {
    const { block, places } = selection;
    copies.push({ source: block.boxes, places, target: boxes.subarray(4 * at), done: 0 });
    copyNumbers(selection, numbers.subarray(at));
    if (radii && block.radii) for (let i = 0; i < places.length; i++) radii[at + i] = block.radii[places[i]];
    at += places.length;
  }
  return { block: { boxes, radii }, numbers };
}

function countOf(selections: Selection[]): number {
  return selections.reduce((sum, { places }) => sum + places.length, 0);
}

/** Where all pick from one block, it is read from memory once, and not once for each of them. */
function copyInTiles(copies: BoxCopy[]): void {
  const { source } = copies[0];
  const step = copies.length > 1 && copies.every((copy) => copy.source === source) ? TILE_BOXES : Infinity;
  for (let end = step; end < source.length / 4; end += step) for (const copy of copies) copyBoxes(copy, end);
  for (const copy of copies) copyBoxes(copy, copy.source.length / 4);
}

/** Goes on up to the box at the place `end`. */
function copyBoxes(copy: BoxCopy, end: number): void {
  const { source, places, target } = copy;
  let i = copy.done;
  for (; i < places.length && places[i] < end; i++) {
    const from = 4 * places[i];
    target[4 * i] = source[from];
    target[4 * i + 1] = source[from + 1];
    target[4 * i + 2] = source[from + 2];
    target[4 * i + 3] = source[from + 3];
  }
  copy.done = i;
}

function copyNumbers({ block, places, numbers = block.rows, firstRow = 0 }: Selection, target: Uint32Array): void {
  for (let i = 0; i < places.length; i++) target[i] = firstRow + (numbers ? numbers[places[i]] : places[i]);
}

/** The row of each box. Only a row's first box takes its shape and its cells along, and the others have NO_ROW. */
function pickRows(selections: Selection[], room: Room): Picks {
  if (selections.length === 1 && !selections[0].block.rows) return { rows: selections[0].places };
  const count = countOf(selections);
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

function addShapes(parcel: Parcel, selections: Selection[], picks: Picks, room: Room): void {
  const column = columnOfShapes(selections[0]);
  // Shapes that travel as cells anyway need no second copy.
  if (column >= 0 && selections.every((selection) => columnOfShapes(selection) === column)) {
    parcel.block.shapes = packedOf((parcel.columns as Column[])[column]);
    return;
  }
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
    if (!points) continue;
    words.push(index, row, length);
    large.push(i);
  }
  const ofPointers = {
    values: bytesOf(Float64Array.from(words)),
    offsets: Uint32Array.from({ length: large.length + 1 }, (_, i) => ShortShape.Pointer * i),
  };
  const shapes = packedOf(
    gather(
      [...sources, ofPointers].map((packed) => asColumn(packed ?? ofPointers)),
      { rows, chunks },
      room,
    ),
  );
  parcel.block.shapes = shapes;
  if (large.length > 0) parcel.pointers = Uint32Array.from(large, (i) => shapes.offsets[i]);
}

function asColumn({ values, offsets }: Packed): Column {
  return { type: BINARY, length: offsets.length - 1, values, offsets };
}

function packedOf({ values, offsets }: Column): Packed {
  return { values, offsets: offsets as Uint32Array };
}

function sentLength(length: number): number {
  return length > LARGE_SHAPE_BYTES ? ShortShape.Pointer : length;
}
