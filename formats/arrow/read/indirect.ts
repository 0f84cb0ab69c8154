// Arrow's layouts whose rows point at their values: dictionaries, views, runs and unions. Ours have the values in order.

import { Malformed } from '../../../geometry/draft.js';
import { damaged } from '../../../shared/table/arrow/message.js';
import { ArrowType } from '../../../shared/table/arrow/types.js';
import { NO_ROW } from '../../../shared/table/batch.js';
import { arrayOf, copyBytes } from '../../../shared/table/bytes.js';
import { type Column, isNull } from '../../../shared/table/column.js';
import { widthOf } from '../../../shared/table/data-type.js';
import { gather } from '../../columns/gather.js';
import type { RecordBatch, StoredArray } from './batch.js';
import { readWholes } from './values.js';

/** The rows `from..to` of an array, and their column, which so far has only its type, length and nulls. */
export interface Slice {
  batch: RecordBatch;
  array: StoredArray;
  from: number;
  to: number;
  column: Column;
  readChild(child: number, from: number, to: number): Column;
}

const VIEW_BYTES = 16;
/** A value of up to this many bytes lies in its view. */
const INLINE_BYTES = 12;

export function readIndices({ batch, array, from, to, column }: Slice, dictionary: Column): Column {
  const indexType = array.node.dictionary?.table(1);
  const indices = readWholes(batch, array.buffers[1], from, to, indexType?.int(0, 4) ?? 32, indexType?.int(1, 1) !== 0);
  const rows = batch.room.array(Uint32Array, to - from);
  for (let i = 0; i < rows.length; i++)
    rows[i] = isNull(column, i) ? NO_ROW : indices[i] >= 0 && indices[i] < dictionary.length ? indices[i] : damaged();
  return gather([dictionary], { rows }, batch.room);
}

export function readViews({ batch, array, from, to, column }: Slice): Column {
  const views = batch.bytes(array.buffers[1], VIEW_BYTES * from, VIEW_BYTES * to);
  const words = arrayOf(Int32Array, views);
  const stretches = array.buffers.slice(2).map((buffer) => ({ buffer, first: Infinity, end: 0 }));
  const offsets = offsetsOf(column, batch, (row) => {
    const size = words[4 * row];
    if (size <= INLINE_BYTES) return size;
    const stretch = stretches[words[4 * row + 2]] ?? damaged();
    stretch.first = Math.min(stretch.first, words[4 * row + 3]);
    stretch.end = Math.max(stretch.end, words[4 * row + 3] + size);
    return size;
  });
  const sources = stretches.map(({ buffer, first, end }) =>
    first === Infinity ? views : batch.bytes(buffer, first, end),
  );
  const values = batch.room.array(Uint8Array, offsets[column.length]);
  for (let row = 0; row < column.length; row++) {
    const size = offsets[row + 1] - offsets[row];
    const source = size <= INLINE_BYTES ? -1 : words[4 * row + 2];
    const start = source < 0 ? VIEW_BYTES * row + 4 : words[4 * row + 3] - stretches[source].first;
    copyBytes(source < 0 ? views : sources[source], start, start + size, values, offsets[row]);
  }
  return { ...column, offsets, values };
}

export function readListViews({ batch, array, from, to, column, readChild }: Slice): Column {
  const bits = array.node.code === ArrowType.ListView ? 32 : 64;
  const [starts, sizes] = [1, 2].map((buffer) => readWholes(batch, array.buffers[buffer], from, to, bits, true));
  let [first, end] = [Infinity, 0];
  const offsets = offsetsOf(column, batch, (row) => {
    if (sizes[row] > 0) [first, end] = [Math.min(first, starts[row]), Math.max(end, starts[row] + sizes[row])];
    return sizes[row];
  });
  const items = readChild(0, Math.min(first, end), end);
  const rows = batch.room.array(Uint32Array, offsets[column.length]);
  for (let row = 0; row < column.length; row++)
    for (let at = offsets[row]; at < offsets[row + 1]; at++) rows[at] = starts[row] - first + at - offsets[row];
  return { ...column, offsets, children: [gather([items], { rows }, batch.room)] };
}

export function readRuns({ batch, array, from, to, readChild }: Slice): Column {
  const { node, buffers, length } = array.children[0];
  if (node.code !== ArrowType.Int) damaged();
  const ends = readWholes(batch, buffers[1], 0, length, 8 * widthOf(node.stored), true);
  let first = 0;
  while (first < length && ends[first] <= from) first++;
  const rows = batch.room.array(Uint32Array, to - from);
  let run = first;
  for (let row = from; row < to; row++) {
    while (run < length && ends[run] <= row) run++;
    rows[row - from] = run - first;
  }
  return gather([readChild(1, first, run + 1)], { rows }, batch.room);
}

/** As a struct, in which each row has a value in one field. A row whose value is null is null itself. */
export function readUnion({ batch, array, from, to, column, readChild }: Slice): Column {
  const { node, buffers } = array;
  const stated = node.details.structs(1, 1, 4).flat();
  const ids = stated.length > 0 ? stated : [...node.children.keys()];
  const kinds = readWholes(batch, buffers[0], from, to, 8, true);
  const places = buffers.length > 1 ? readWholes(batch, buffers[1], from, to, 32, true) : undefined;
  const placeOf = (row: number): number => (places ? places[row] : from + row);
  const validity = batch.room.array(Uint8Array, Math.ceil(column.length / 8)).fill(0);
  const children = node.children.map((_, child) => {
    let [first, end] = [Infinity, 0];
    for (let row = 0; row < column.length; row++)
      if (kinds[row] === ids[child]) [first, end] = [Math.min(first, placeOf(row)), Math.max(end, placeOf(row) + 1)];
    const values = readChild(child, Math.min(first, end), end);
    const rows = batch.room.array(Uint32Array, column.length);
    for (let row = 0; row < column.length; row++) {
      rows[row] = kinds[row] === ids[child] ? placeOf(row) - first : NO_ROW;
      if (rows[row] !== NO_ROW && !isNull(values, rows[row])) validity[row >>> 3] |= 1 << (row & 7);
    }
    return gather([values], { rows }, batch.room);
  });
  return { ...column, validity, children };
}

/** `sizeOf` is asked of each row that is not null. */
function offsetsOf(column: Column, batch: RecordBatch, sizeOf: (row: number) => number): Uint32Array {
  const offsets = batch.room.array(Uint32Array, column.length + 1);
  offsets[0] = 0;
  for (let row = 0, end = 0; row < column.length; row++) {
    const size = isNull(column, row) ? 0 : sizeOf(row);
    end += size < 0 ? damaged() : size;
    // Views may all point at the same values.
    if (end > Math.min(4 * batch.mostValues, 2 ** 31)) throw new Malformed('its views expand to too many values');
    offsets[row + 1] = end;
  }
  return offsets;
}
