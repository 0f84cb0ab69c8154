// Some rows of a stored array as a column of ours. Every offset is checked, since the file may be damaged.

import { damaged } from '../../../shared/table/arrow/message.js';
import { ArrowType } from '../../../shared/table/arrow/types.js';
import { NO_ROW } from '../../../shared/table/batch.js';
import { arrayOf } from '../../../shared/table/bytes.js';
import { type Column, emptyColumn, NO_BYTES } from '../../../shared/table/column.js';
import { childTypesOf } from '../../../shared/table/data-type.js';
import { gather } from '../../columns/gather.js';
import { checkJson } from '../../geojson/json-cell.js';
import type { RecordBatch, StoredArray } from './batch.js';
import { readIndices, readListViews, readRuns, readUnion, readViews, type Slice } from './indirect.js';
import type { Node } from './nodes.js';
import { readBits, readWholes, readWidthValues } from './values.js';

/** All the values of the dictionary that a node points into. */
export type Dictionaries = (node: Node) => Column;

const LARGE_TYPES = [ArrowType.LargeBinary, ArrowType.LargeUtf8, ArrowType.LargeList];

export function readArray(
  batch: RecordBatch,
  dictionaries: Dictionaries,
  array: StoredArray,
  from: number,
  to: number,
): Column {
  const { node, buffers, hasNulls } = array;
  if (!(from >= 0 && from <= to && to <= array.length && to - from <= batch.mostValues)) damaged();
  if (from === to) return emptyColumn(node.geo ? node.stored : node.type);
  const hasBits = hasNulls && buffers.length > 0 && (node.dictionary || node.code !== ArrowType.Union);
  const slice: Slice = {
    batch,
    array,
    from,
    to,
    column: {
      type: node.stored,
      length: to - from,
      validity: hasBits ? readBits(batch, buffers[0], from, to) : undefined,
      values: NO_BYTES,
    },
    readChild: (child, first, end) => readArray(batch, dictionaries, array.children[child] ?? damaged(), first, end),
  };
  const column = node.dictionary ? readIndices(slice, dictionaries(node)) : readValues(slice);
  if (node.type.kind === 'json' && column.type.kind === 'text') return checkJson(column, batch.room);
  return node.type.kind === 'fixed' ? { ...column, type: node.type } : column;
}

function readValues(slice: Slice): Column {
  const { batch, array, from, to, column, readChild } = slice;
  const { node, buffers, children } = array;
  const { type, length } = column;
  switch (node.code) {
    case ArrowType.Null:
      return gather([emptyColumn(type)], { rows: batch.room.array(Uint32Array, length).fill(NO_ROW) }, batch.room);
    case ArrowType.Bool:
      return { ...column, values: readBits(batch, buffers[1], from, to) };
    case ArrowType.Utf8View:
    case ArrowType.BinaryView:
      return readViews(slice);
    case ArrowType.ListView:
    case ArrowType.LargeListView:
      return readListViews(slice);
    case ArrowType.RunEndEncoded:
      return readRuns(slice);
    case ArrowType.Union:
      return readUnion(slice);
    case ArrowType.Interval:
      return withNullsPassedDown(readWidthValues(batch, array, from, column), batch);
    case ArrowType.Struct:
      return withNullsPassedDown({ ...column, children: children.map((_, i) => readChild(i, from, to)) }, batch);
    case ArrowType.FixedSizeList: {
      const size = node.details.int(0, 4);
      const items = readChild(0, from * size, to * size);
      if (node.stored.kind === 'struct') return asAxes(column, items, batch);
      const offsets = batch.room.array(Uint32Array, length + 1);
      for (let row = 0; row <= length; row++) offsets[row] = row * size;
      return { ...column, offsets, children: [items] };
    }
  }
  if (type.kind === 'list' || type.kind === 'map') {
    const { offsets, first, end } = readOffsets(slice);
    const items = readChild(0, first, end);
    return { ...column, offsets, children: [type.kind === 'map' ? { ...items, type: childTypesOf(type)[0] } : items] };
  }
  if (type.kind !== 'text' && type.kind !== 'binary') return readWidthValues(batch, array, from, column);
  const { offsets, first, end } = readOffsets(slice);
  return { ...column, offsets, values: batch.bytes(buffers[2], first, end) };
}

/** From positions whose numbers lie side by side. */
function asAxes(column: Column, numbers: Column, { room }: RecordBatch): Column {
  const types = childTypesOf(column.type);
  const rowsOf = (axis: number): Uint32Array =>
    room.array(Uint32Array, column.length).map((_, row) => types.length * row + axis);
  return { ...column, children: types.map((_, axis) => gather([numbers], { rows: rowsOf(axis) }, room)) };
}

/** Offsets that start at 0, and the stretch of the stored values that they cover. */
function readOffsets({ batch, array, from, to }: Slice): { offsets: Uint32Array; first: number; end: number } {
  const isLarge = LARGE_TYPES.includes(array.node.code);
  const stored = isLarge
    ? readWholes(batch, array.buffers[1], from, to + 1, 64, true)
    : arrayOf(Int32Array, batch.bytes(array.buffers[1], 4 * from, 4 * (to + 1)));
  const [first, end] = [stored[0], stored[to - from]];
  if (end - first >= 2 ** 32) damaged();
  const offsets = batch.room.array(Uint32Array, stored.length);
  for (let i = 0, last = first; i < stored.length; last = stored[i++]) {
    if (stored[i] < last) damaged();
    offsets[i] = stored[i] - first;
  }
  return { offsets, first, end };
}

/** Arrow leaves anything in the fields of a null struct, where our columns have nulls. */
function withNullsPassedDown(column: Column, batch: RecordBatch): Column {
  const { type, validity, children = [] } = column;
  if (!validity || type.kind !== 'struct') return column;
  const passDown = (child: Column): Column => {
    const both = batch.room.array(Uint8Array, validity.length);
    for (let i = 0; i < both.length; i++) both[i] = validity[i] & (child.validity?.[i] ?? 0xff);
    return withNullsPassedDown({ ...child, validity: both }, batch);
  };
  return { ...column, children: children.map(passDown) };
}
