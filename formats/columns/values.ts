// One value of a column, as text formats and programs see it. Loops that must be fast read the arrays themselves.

import { Draft } from '../../geometry/draft.js';
import { bytesOf, viewOf } from '../../shared/table/bytes.js';
import { bitAt, type Column, isNull, ValueKind } from '../../shared/table/column.js';
import { type DataType, isNested, UNIT_DIGITS, widthOf } from '../../shared/table/data-type.js';
import { toGeoJson, toWkt } from '../wk/geometry-text.js';
import { WkbParser } from '../wk/wkb.js';
import { dateText, intervalText, timestampText, timeText } from './times.js';

/** A whole number that a double cannot hold is a bigint. A geometry is a GeoJSON object. */
export type CellValue = string | number | bigint | boolean | object | null;

/** The types whose rows are the bytes of a value of one kind. */
export const BYTES_KINDS: Partial<Record<DataType['kind'], ValueKind>> = {
  text: ValueKind.Text,
  digits: ValueKind.Digits,
  json: ValueKind.Json,
  binary: ValueKind.Binary,
  geometry: ValueKind.Geometry,
};

const ITEMS_AT_ONCE = 1 << 12;

const [parser, draft] = [new WkbParser(), new Draft()];
const views = new WeakMap<Uint8Array, { bytes: Buffer; view: DataView }>();

function viewsOf({ values }: Column): { bytes: Buffer; view: DataView } {
  let found = views.get(values);
  if (!found) {
    found = { bytes: bytesOf(values), view: viewOf(values) };
    views.set(values, found);
  }
  return found;
}

/** The kind of every value of a type that is not null. */
export function kindOfType(type: DataType): ValueKind {
  if (type.kind === 'float') return ValueKind.Double;
  if (type.kind === 'int' || type.kind === 'decimal' || type.kind === 'duration') return ValueKind.Digits;
  if (type.kind === 'boolean' || isNested(type)) return ValueKind.Json;
  if (type.kind === 'fixed' && !type.meaning) return ValueKind.Binary;
  return BYTES_KINDS[type.kind] ?? ValueKind.Text;
}

export function kindAt(column: Column, row: number): ValueKind {
  if (isNull(column, row)) return ValueKind.Null;
  return column.kinds ? column.kinds[row] : kindOfType(column.type);
}

function startOf({ type, offsets }: Column, row: number): number {
  return offsets ? offsets[row] : row * widthOf(type);
}

/** Of a value of the kind Geometry. It is valid until the next call. */
export function geometryAt(column: Column, row: number): Draft {
  return parser.parse(column.values, startOf(column, row), startOf(column, row + 1), draft);
}

/** A float times one of these is exact as a double, so it can be rounded without being spelled. */
const EXACT_POWERS = Array.from({ length: 13 }, (_, exponent) => Number(`1e${exponent}`));

/** The double with the fewest digits that is a given float: 0.1, and not 0.10000000149011612. */
export function shortestFloat(value: number): number {
  const size = Math.abs(value);
  const wholeDigits = Math.floor(Math.log10(size)) + 1;
  for (let digits = 6; digits < 9; digits++) {
    const power = EXACT_POWERS[digits - wholeDigits];
    const short = power ? (Math.sign(value) * Math.round(size * power)) / power : Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short || value;
  }
  return Number(value.toPrecision(9));
}

/** Of a value of the kind Double. */
export function numberAt(column: Column, row: number): number {
  const { view } = viewsOf(column);
  if (widthOf(column.type) === 4) return shortestFloat(view.getFloat32(4 * row, true));
  return view.getFloat64(startOf(column, row), true);
}

/** What a whole number, a decimal, a date or a time is stored as. */
export function wholeAt(column: Column, row: number): number | bigint {
  const { bytes, view } = viewsOf(column);
  const width = widthOf(column.type);
  const isSigned = column.type.kind !== 'int' || column.type.signed;
  const at = row * width;
  if (width < 8) return isSigned ? bytes.readIntLE(at, width) : bytes.readUIntLE(at, width);
  let whole = isSigned ? view.getBigInt64(at + width - 8, true) : view.getBigUint64(at, true);
  for (let word = at + width - 16; word >= at; word -= 8) whole = (whole << 64n) | view.getBigUint64(word, true);
  return whole;
}

/** The value must not be null. */
export function textAt(column: Column, row: number): string {
  const { type } = column;
  const kind = kindAt(column, row);
  if (kind === ValueKind.Geometry) return toWkt(geometryAt(column, row));
  if (kind === ValueKind.Double) {
    const value = numberAt(column, row);
    return Object.is(value, -0) ? '-0' : String(value);
  }
  switch (type.kind) {
    case 'boolean':
      return String(bitAt(column.values, row) === 1);
    case 'int':
    case 'duration':
      return String(wholeAt(column, row));
    case 'decimal':
      return decimalText(BigInt(wholeAt(column, row)), type.scale);
    case 'date':
      return dateText(Number(wholeAt(column, row)));
    case 'time':
      return timeText(BigInt(wholeAt(column, row)), UNIT_DIGITS[type.unit]);
    case 'timestamp':
      return timestampText(BigInt(wholeAt(column, row)), UNIT_DIGITS[type.unit], type.zone !== undefined);
    default:
      return isNested(type) ? nestedJson(column, row) : bytesText(column, row, kind);
  }
}

export function valueAt(column: Column, row: number): CellValue {
  const kind = kindAt(column, row);
  if (kind === ValueKind.Null) return null;
  if (kind === ValueKind.Double) return numberAt(column, row);
  if (kind === ValueKind.Binary)
    return new Uint8Array(column.values.subarray(startOf(column, row), startOf(column, row + 1)));
  if (kind === ValueKind.Geometry) return JSON.parse(toGeoJson(geometryAt(column, row)));
  const text = textAt(column, row);
  if (kind === ValueKind.Json) return JSON.parse(text);
  if (kind === ValueKind.Text) return text;
  return Number.isSafeInteger(Number(text)) || !/^-?\d+$/.test(text) ? Number(text) : BigInt(text);
}

function bytesText(column: Column, row: number, kind: ValueKind): string {
  const { bytes } = viewsOf(column);
  const [from, to] = [startOf(column, row), startOf(column, row + 1)];
  if (column.type.kind !== 'fixed' || !column.type.meaning)
    return bytes.toString(kind === ValueKind.Binary ? 'hex' : 'utf8', from, to);
  if (column.type.meaning === 'interval') return intervalText(bytes.subarray(from, to));
  return bytes.toString('hex', from, to).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

export function decimalText(whole: bigint, scale: number): string {
  const digits = String(whole < 0n ? -whole : whole).padStart(scale + 1, '0');
  return (whole < 0n ? '-' : '') + (scale > 0 ? `${digits.slice(0, -scale)}.${digits.slice(-scale)}` : digits);
}

function jsonAt(column: Column, row: number): string {
  const kind = kindAt(column, row);
  if (kind === ValueKind.Null) return 'null';
  if (kind === ValueKind.Geometry) return toGeoJson(geometryAt(column, row));
  if (kind === ValueKind.Double)
    return JSON.stringify(
      widthOf(column.type) === 4 ? viewsOf(column).view.getFloat32(4 * row, true) : numberAt(column, row),
    );
  return kind === ValueKind.Json || kind === ValueKind.Digits
    ? textAt(column, row)
    : JSON.stringify(textAt(column, row));
}

function nestedJson({ type, offsets, children = [] }: Column, row: number): string {
  if (type.kind === 'struct') return objectJson(type.fields.map(({ name }, i) => [name, jsonAt(children[i], row)]));
  const [from, to] = [(offsets as Uint32Array)[row], (offsets as Uint32Array)[row + 1]];
  if (type.kind === 'list') return `[${itemsJson(children[0], from, to)}]`;
  const items = Array.from({ length: to - from }, (_, i) => from + i);
  const [keys, values] = children[0].children as Column[];
  return objectJson(items.map((item) => [isNull(keys, item) ? 'null' : textAt(keys, item), jsonAt(values, item)]));
}

/** A long list is joined in halves, since a string for each item takes many times the memory of its text. */
function itemsJson(items: Column, from: number, to: number): string {
  if (to - from <= ITEMS_AT_ONCE) return Array.from({ length: to - from }, (_, i) => jsonAt(items, from + i)).join();
  const middle = Math.floor((from + to) / 2);
  return `${itemsJson(items, from, middle)},${itemsJson(items, middle, to)}`;
}

/** Members come as a JavaScript object has them: each name once, and whole numbers first. */
function objectJson(members: [name: string, json: string][]): string {
  return `{${Object.entries(Object.fromEntries(members)).map(([name, json]) => `${JSON.stringify(name)}:${json}`)}}`;
}
