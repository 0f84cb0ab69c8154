// Thrift's compact protocol, in which Parquet has its footer and the headers of its pages.

import { bytesOf } from '../../../shared/table/bytes.js';
import type { ByteBuilder } from '../../byte-builder.js';

/** Fields by their number. A number is written as an i32, a bigint as an i64, and an Int8Array or a Float64Array as its one item. */
export interface Struct {
  [field: number]: Value | undefined;
}

type Value = boolean | number | bigint | string | Uint8Array | Int8Array | Float64Array | Struct | Value[];

const enum Wire {
  True = 1,
  False = 2,
  Byte = 3,
  I32 = 5,
  I64 = 6,
  Double = 7,
  Binary = 8,
  List = 9,
  Struct = 12,
}

export function writeStruct(out: ByteBuilder, struct: Struct): void {
  let last = 0;
  for (const [key, value] of Object.entries(struct)) {
    if (value === undefined) continue;
    const step = Number(key) - last;
    last += step;
    out.byte((step < 16 ? step << 4 : 0) | wireOf(value));
    if (step >= 16) writeValue(out, last);
    writeValue(out, value);
  }
  out.byte(0);
}

function wireOf(value: Value): Wire {
  if (typeof value === 'boolean') return value ? Wire.True : Wire.False;
  if (typeof value === 'number') return Wire.I32;
  if (typeof value === 'bigint') return Wire.I64;
  if (typeof value === 'string' || value instanceof Uint8Array) return Wire.Binary;
  if (value instanceof Float64Array) return Wire.Double;
  return value instanceof Int8Array ? Wire.Byte : Array.isArray(value) ? Wire.List : Wire.Struct;
}

/** No number that we write is negative, and an empty list is one of structs. */
function writeValue(out: ByteBuilder, value: Value): void {
  if (typeof value === 'number' || typeof value === 'bigint') writeVarint(out, 2 * Number(value));
  else if (typeof value === 'string') writeValue(out, Buffer.from(value));
  else if (value instanceof Int8Array) out.byte(value[0]);
  else if (value instanceof Float64Array) out.copy(bytesOf(value));
  else if (value instanceof Uint8Array) {
    writeVarint(out, value.length);
    out.copy(value);
  } else if (Array.isArray(value)) {
    out.byte((Math.min(15, value.length) << 4) | wireOf(value[0] ?? {}));
    if (value.length >= 15) writeVarint(out, value.length);
    for (const item of value) writeValue(out, item);
  } else if (typeof value !== 'boolean') writeStruct(out, value);
}

function writeVarint(out: ByteBuilder, value: number): void {
  let rest = value;
  for (; rest > 127; rest = Math.floor(rest / 128)) out.byte((rest % 128) | 128);
  out.byte(rest);
}
