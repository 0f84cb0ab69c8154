// From the values of a leaf as Parquet stores them to a column of our type.
import { parseFloat16 } from 'hyparquet/src/convert.js';
import { arrayOf, bytesOf, viewOf } from '../../../shared/table/bytes.js';
import { type Column, ValueKind } from '../../../shared/table/column.js';
import { type DataType, hasOffsets, MIXED, widthOf } from '../../../shared/table/data-type.js';
import { asWkb } from '../../columnar/shapes.js';
import { ColumnBuilder } from '../../columns/column-builder.js';
import type { Room } from '../../columns/room.js';
import { timestampText } from '../../columns/times.js';
import { decimalText } from '../../columns/values.js';
import { checkJson } from '../../geojson/json-cell.js';
import type { Heap } from '../wasm/heap.js';
import { unreadable } from './damage.js';
import type { Leaf } from './fields.js';

const JULIAN_DAY_OF_1970 = 2_440_588n;
const DAY_NANOSECONDS = 86_400_000_000_000n;

/** Of the `length` values in the heap. It has no nulls, and may still lie in the heap. */
export function leafValues(heap: Heap, leaf: Leaf, type: DataType, length: number, room: Room): Column {
  const { width, element } = leaf;
  const values = heap.values.view();
  const stored: Column = { type, length, values };
  if (element.type === 'BOOLEAN') {
    const bits = room.array(Uint8Array, (length + 7) >>> 3).fill(0);
    for (let i = 0; i < length; i++) bits[i >>> 3] |= (values[i] & 1) << (i & 7);
    return { type, length, values: bits };
  }
  if (element.type === 'INT96') return fromJulianDays(stored, room);
  if (leaf.isScaled) return toSeconds(stored, width);
  if (type.kind === 'int' && type.bits < 32) return narrow(stored, room);
  if (type.kind === 'float' && width === 2) {
    const floats = room.array(Float32Array, length);
    for (let i = 0; i < length; i++) floats[i] = parseFloat16(values.subarray(2 * i, 2 * i + 2)) as number;
    return { type, length, values: bytesOf(floats) };
  }
  if (type.kind !== 'decimal' && !hasOffsets(type)) return stored;
  const offsets = width === 0 ? heap.words(heap.ends.at, length + 1) : room.array(Uint32Array, length + 1);
  if (width > 0) for (let i = 0; i <= length; i++) offsets[i] = width * i;
  const isBigEndian = element.type !== 'INT32' && element.type !== 'INT64';
  if (type.kind === 'decimal') return toDecimals(stored, offsets, isBigEndian, room);
  if (type.kind === 'text' || type.kind === 'binary') return { ...stored, offsets };
  if (type.kind === 'json') return checkJson({ ...stored, offsets }, room);
  if (type.kind === 'geometry') return asWkb({ ...stored, offsets }, 'WKB', room);
  const builder = new ColumnBuilder(type, room);
  for (let i = 0; i < length; i++) {
    const value = values.subarray(offsets[i], offsets[i + 1]);
    const whole = BigInt(`0x0${(isBigEndian ? value : value.reverse()).toString('hex')}`);
    builder.addText(decimalText(BigInt.asIntN(8 * value.length, whole), element.scale ?? 0), ValueKind.Digits);
  }
  return builder.finish();
}

/** If a value is too large for the type that the file states, the column keeps its 32 bits. */
function narrow(stored: Column, room: Room): Column {
  const { length } = stored;
  const { bits, signed } = stored.type as DataType & { kind: 'int' };
  const wide = arrayOf(Int32Array, stored.values);
  const Type = bits === 8 ? (signed ? Int8Array : Uint8Array) : signed ? Int16Array : Uint16Array;
  const values = room.array<Int8Array | Uint8Array | Int16Array | Uint16Array>(Type, length);
  values.set(wide);
  for (let i = 0; i < length; i++)
    if (values[i] !== wide[i]) return { ...stored, type: { kind: 'int', bits: 32, signed } };
  return { ...stored, values: bytesOf(values) };
}

/** If a value is no whole second after all, the column keeps its milliseconds. */
function toSeconds(stored: Column, width: number): Column {
  if (width === 4) {
    const counts = arrayOf(Int32Array, stored.values);
    if (counts.some((count) => count % 1000 !== 0)) return { ...stored, type: { kind: 'time', unit: 'ms' } };
    for (let i = 0; i < counts.length; i++) counts[i] /= 1000;
    return stored;
  }
  const counts = arrayOf(BigInt64Array, stored.values);
  if (counts.some((count) => count % 1000n !== 0n))
    return { ...stored, type: { ...stored.type, unit: 'ms' } as DataType };
  for (let i = 0; i < counts.length; i++) counts[i] /= 1000n;
  return stored;
}

/** The old 96-bit timestamps have more range and digits than any one unit. If a value needs those, all become text. */
function fromJulianDays({ type, length, values }: Column, room: Room): Column {
  const view = viewOf(values);
  const nanosecondsAt = (i: number): bigint =>
    (BigInt(view.getInt32(12 * i + 8, true)) - JULIAN_DAY_OF_1970) * DAY_NANOSECONDS + view.getBigInt64(12 * i, true);
  const unit = type.kind === 'timestamp' && type.unit === 'ns' ? 1n : 1000n;
  const counts = room.array(BigInt64Array, length);
  let fits = true;
  for (let i = 0; i < length && fits; i++) {
    const nanoseconds = nanosecondsAt(i);
    counts[i] = nanoseconds / unit;
    fits = counts[i] * unit === nanoseconds;
  }
  if (fits) return { type, length, values: bytesOf(counts) };
  const builder = new ColumnBuilder(MIXED, room);
  for (let i = 0; i < length; i++) builder.addText(timestampText(nanosecondsAt(i), 9, true));
  return builder.finish();
}

function toDecimals({ type, length, values }: Column, offsets: Uint32Array, isBigEndian: boolean, room: Room): Column {
  const width = widthOf(type);
  const wholes = room.array(Uint8Array, width * length);
  const step = isBigEndian ? -1 : 1;
  for (let i = 0; i < length; i++) {
    const size = offsets[i + 1] - offsets[i];
    const lowest = isBigEndian ? offsets[i + 1] - 1 : offsets[i];
    const kept = Math.min(size, width);
    const sign = kept > 0 && values[lowest + step * (kept - 1)] > 127 ? 255 : 0;
    for (let byte = 0; byte < width; byte++)
      wholes[width * i + byte] = byte < kept ? values[lowest + step * byte] : sign;
    for (let byte = kept; byte < size; byte++)
      if (values[lowest + step * byte] !== sign) throw unreadable('a decimal has more digits than its type');
  }
  return { type, length, values: wholes };
}
