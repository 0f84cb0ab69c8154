// Columns as one record batch of Arrow's IPC format. Their arrays are its buffers, so no row is looked at.

import { arrayOf, bytesOf, copyBytes } from '../bytes.js';
import { bitAt, type Column, NO_BYTES } from '../column.js';
import { childTypesOf, type DataType, hasOffsets, widthOf } from '../data-type.js';
import { addStructs, addTable, damaged, decodeMessage, encodeMessage, MessageKind, paddingOf } from './message.js';
import { MIXED_FIELDS } from './types.js';

const ZEROS = new Uint8Array(8);

/** The pieces of the message: its tables, and then views of the columns, or what `inLz4` makes of each. */
export function encodeRecordBatch(
  columns: Column[],
  rows: number,
  inLz4?: (bytes: Uint8Array) => Uint8Array,
): Uint8Array[] {
  const nodes: number[] = [];
  const places: number[] = [];
  const body: Uint8Array[] = [];
  let size = 0;
  const addBuffer = (plain: Uint8Array): void => {
    const bytes = inLz4 && plain.length > 0 ? inLz4(plain) : plain;
    places.push(size, bytes.length);
    body.push(bytes, ZEROS.subarray(0, paddingOf(bytes.length)));
    size += bytes.length + paddingOf(bytes.length);
  };
  const addColumn = (column: Column, length: number): void => {
    const { type, validity = NO_BYTES, values, offsets, children, kinds } = column;
    const nulls = column.validity ? countNulls(validity, length) : 0;
    nodes.push(length, nulls);
    addBuffer(validity.subarray(0, nulls > 0 ? bytesOfBits(length) : 0));
    if (kinds) {
      addColumn({ type: MIXED_FIELDS[0].type, length, values: kinds }, length);
      addColumn({ type: MIXED_FIELDS[1].type, length, values, offsets }, length);
    } else if (type.kind === 'list' && type.size !== undefined) {
      addColumn(itemsOfFullLists(column, length, type.size), length * type.size);
    } else if (type.kind === 'struct') {
      for (const child of children ?? []) addColumn(child, length);
    } else if (offsets) {
      addBuffer(bytesOf(offsets.subarray(0, length + 1)));
      if (children) addColumn(children[0], offsets[length]);
      else addBuffer(values.subarray(0, offsets[length]));
    } else {
      addBuffer(values.subarray(0, bytesOfValues(type, length)));
    }
  };
  for (const column of columns) addColumn(column, rows);
  const header = encodeMessage(MessageKind.RecordBatch, size, (builder) =>
    addTable(builder, [
      ['int64', rows],
      addStructs(builder, nodes, 2),
      addStructs(builder, places, 2),
      inLz4 && ['offset', addTable(builder, [])],
    ]),
  );
  return [header, ...body];
}

/** Reads what `encodeRecordBatch` wrote, as views of bytes that start at a multiple of eight. */
export function decodeRecordBatch(bytes: Uint8Array, types: DataType[], rows: number): Column[] {
  const { header, body } = decodeMessage(bytes, MessageKind.RecordBatch);
  const [nodes, places] = [header.structs(1, 2).reverse(), header.structs(2, 2).reverse()];
  const nextBuffer = (needed: number): Uint8Array => {
    const [start, size] = places.pop() ?? damaged();
    if (start < 0 || start % 8 !== 0 || size < needed || start + size > body.length) damaged();
    return new Uint8Array(body.buffer, body.byteOffset + start, needed);
  };
  const nextColumn = (type: DataType, length: number): Column => {
    const [stated, nulls] = nodes.pop() ?? damaged();
    if (stated !== length) damaged();
    const validity = nextBuffer(nulls > 0 ? bytesOfBits(length) : 0);
    const column: Column = { type, length, validity: nulls > 0 ? validity : undefined, values: NO_BYTES };
    const childTypes = childTypesOf(type);
    if (type.kind === 'mixed') {
      const [kinds, { values, offsets }] = MIXED_FIELDS.map((field) => nextColumn(field.type, length));
      return { ...column, values, offsets, kinds: kinds.values };
    }
    if (type.kind === 'struct') return { ...column, children: childTypes.map((child) => nextColumn(child, length)) };
    if (type.kind === 'list' && type.size !== undefined) {
      const { size } = type;
      const children = [nextColumn(type.item, length * size)];
      return { ...column, children, offsets: new Uint32Array(length + 1).map((_, row) => row * size) };
    }
    if (!hasOffsets(type)) return { ...column, values: nextBuffer(bytesOfValues(type, length)) };
    const offsets = arrayOf(Uint32Array, nextBuffer(4 * (length + 1)));
    if (childTypes.length > 0) return { ...column, offsets, children: [nextColumn(childTypes[0], offsets[length])] };
    return { ...column, offsets, values: nextBuffer(offsets[length]) };
  };
  return types.map((type) => nextColumn(type, rows));
}

function bytesOfBits(bits: number): number {
  return Math.ceil(bits / 8);
}

function bytesOfValues(type: DataType, length: number): number {
  return type.kind === 'boolean' ? bytesOfBits(length) : length * widthOf(type);
}

function countNulls(validity: Uint8Array, length: number): number {
  let nulls = 0;
  for (let byte = 0; byte < length >>> 3; byte++)
    for (let missing = validity[byte] ^ 0xff; missing !== 0; missing &= missing - 1) nulls++;
  for (let row = length & ~7; row < length; row++) nulls += 1 - bitAt(validity, row);
  return nulls;
}

/** In Arrow, a null among lists of one size has items too. In our columns it may have none. */
function itemsOfFullLists(column: Column, length: number, size: number): Column {
  const [offsets, [items]] = [column.offsets as Uint32Array, column.children as Column[]];
  if (offsets[length] === length * size) return items;
  const places = new Uint32Array(offsets[length]);
  for (let row = 0; row < length; row++)
    for (let item = offsets[row]; item < offsets[row + 1]; item++) places[item] = row * size + item - offsets[row];
  return spread(items, places, length * size);
}

/** A longer column with row `r` at `places[r]`, and nulls between. The places rise. */
function spread(column: Column, places: Uint32Array, length: number): Column {
  const { type, offsets, children, kinds } = column;
  const moved = (source: Uint8Array, width: number): Uint8Array => {
    const target = new Uint8Array(length * width);
    for (let row = 0; row < places.length; row++)
      copyBytes(source, row * width, (row + 1) * width, target, places[row] * width);
    return target;
  };
  const movedBits = (source: Uint8Array | undefined): Uint8Array => {
    const target = new Uint8Array(bytesOfBits(length));
    for (let row = 0; row < places.length; row++)
      target[places[row] >>> 3] |= (source ? bitAt(source, row) : 1) << (places[row] & 7);
    return target;
  };
  const longer = { ...column, length, validity: movedBits(column.validity), kinds: kinds && moved(kinds, 1) };
  if (offsets) {
    const ends = new Uint32Array(length + 1);
    for (let row = 0; row < places.length; row++)
      ends.fill(offsets[row + 1], places[row] + 1, (places[row + 1] ?? length) + 1);
    return { ...longer, offsets: ends };
  }
  if (children) return { ...longer, children: children.map((child) => spread(child, places, length)) };
  return {
    ...longer,
    values: type.kind === 'boolean' ? movedBits(column.values) : moved(column.values, widthOf(type)),
  };
}
