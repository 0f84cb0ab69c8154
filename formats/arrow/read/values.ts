// Bits and values of one width, which are used as they are stored unless our type has another width.

import { parseFloat16 } from 'hyparquet/src/convert.js';
import { damaged } from '../../../shared/table/arrow/message.js';
import { ArrowType } from '../../../shared/table/arrow/types.js';
import { arrayOf, bytesOf, copyBytes } from '../../../shared/table/bytes.js';
import type { Column } from '../../../shared/table/column.js';
import { childTypesOf, widthOf } from '../../../shared/table/data-type.js';
import type { RecordBatch, StoredArray } from './batch.js';

type StoredBuffer = StoredArray['buffers'][number];

const DAY_MILLISECONDS = 86_400_000;

export function readBits(batch: RecordBatch, buffer: StoredBuffer, from: number, to: number): Uint8Array {
  const stored = batch.bytes(buffer, Math.floor(from / 8), Math.ceil(to / 8));
  const shift = from % 8;
  if (shift === 0) return stored;
  const bits = batch.room.array(Uint8Array, Math.ceil((to - from) / 8));
  for (let i = 0; i < bits.length; i++) bits[i] = (stored[i] | ((stored[i + 1] ?? 0) << 8)) >> shift;
  return bits;
}

/** Whole numbers of any width. Those beyond 2^53 are rounded, and are out of range for an offset or an index anyway. */
export function readWholes(
  batch: RecordBatch,
  buffer: StoredBuffer,
  from: number,
  to: number,
  bits: number,
  isSigned: boolean,
): ArrayLike<number> {
  const bytes = batch.bytes(buffer, (from * bits) / 8, (to * bits) / 8);
  if (bits === 8) return isSigned ? arrayOf(Int8Array, bytes) : bytes;
  if (bits === 16) return isSigned ? arrayOf(Int16Array, bytes) : arrayOf(Uint16Array, bytes);
  if (bits === 32) return isSigned ? arrayOf(Int32Array, bytes) : arrayOf(Uint32Array, bytes);
  const words = bits === 64 ? arrayOf(Int32Array, bytes) : damaged();
  const wholes = batch.room.array(Float64Array, to - from);
  for (let i = 0; i < wholes.length; i++) wholes[i] = (words[2 * i] >>> 0) + 2 ** 32 * words[2 * i + 1];
  return wholes;
}

/** Gives `column` its values, which start at the row `from`. */
export function readWidthValues(
  batch: RecordBatch,
  { node, buffers }: StoredArray,
  from: number,
  column: Column,
): Column {
  const { code, details } = node;
  const { type, length } = column;
  const stored = (width: number): Uint8Array => batch.bytes(buffers[1], width * from, width * (from + length));
  if (code === ArrowType.Interval) return asFields(column, stored, batch);
  if (code === ArrowType.FloatingPoint && details.int(0, 2) === 0) {
    const [halves, floats] = [stored(2), batch.room.array(Float32Array, length)];
    for (let i = 0; i < length; i++) floats[i] = parseFloat16(halves.subarray(2 * i, 2 * i + 2)) as number;
    return { ...column, values: bytesOf(floats) };
  }
  if (code === ArrowType.Date && details.int(0, 2, 1) === 1) {
    const counts = readWholes(batch, buffers[1], from, from + length, 64, true);
    const days = batch.room.array(Int32Array, length);
    for (let i = 0; i < length; i++) days[i] = Math.floor(counts[i] / DAY_MILLISECONDS);
    return { ...column, values: bytesOf(days) };
  }
  const width = widthOf(type);
  const storedWidth = code === ArrowType.Decimal ? details.int(2, 4, 128) / 8 : width;
  if (storedWidth === width) return { ...column, values: stored(width) };
  if (![4, 8, 16, 32].includes(storedWidth)) damaged();
  const [source, values] = [stored(storedWidth), batch.room.array(Uint8Array, width * length)];
  for (let i = 0; i < length; i++) {
    const end = storedWidth * i + Math.min(width, storedWidth);
    values.fill(
      source[end - 1] > 127 ? 255 : 0,
      copyBytes(source, storedWidth * i, end, values, width * i),
      width * (i + 1),
    );
  }
  return { ...column, values };
}

/** The members of each interval lie side by side. */
function asFields(column: Column, stored: (width: number) => Uint8Array, batch: RecordBatch): Column {
  const { length } = column;
  const types = childTypesOf(column.type);
  const rowBytes = types.reduce((sum, type) => sum + widthOf(type), 0);
  const source = stored(rowBytes);
  let start = 0;
  const children = types.map((type): Column => {
    const width = widthOf(type);
    const values = batch.room.array(Uint8Array, width * length);
    for (let i = 0, at = start; i < length; i++, at += rowBytes) copyBytes(source, at, at + width, values, width * i);
    start += width;
    return { type, length, values };
  });
  return { ...column, children };
}
