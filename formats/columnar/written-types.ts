// The types that a result's columns have in Parquet and in Arrow.

import { type Column, isNull, ValueKind } from '../../shared/table/column.js';
import { type DataType, GEOMETRY, JSON_TEXT, TEXT } from '../../shared/table/data-type.js';
import type { Schema } from '../../shared/table/schema.js';
import { hasZone } from '../columns/times.js';
import { textAt } from '../columns/values.js';

export function writtenTypesOf({ types, geometry }: Schema): DataType[] {
  return types.map((type, i) => (i === geometry?.column ? GEOMETRY : writtenType(type)));
}

/** What Parquet has no type for becomes text or JSON, in Arrow too, so that the two give the same table. */
function writtenType(type: DataType): DataType {
  switch (type.kind) {
    case 'decimal':
      return type.scale < 0 || type.scale > type.precision ? TEXT : type;
    case 'struct':
      if (type.fields.length === 0) return JSON_TEXT;
      return { ...type, fields: type.fields.map(({ name, type }) => ({ name, type: writtenType(type) })) };
    case 'list':
      return { ...type, item: writtenType(type.item) };
    case 'map':
      return { ...type, key: writtenType(type.key), value: writtenType(type.value) };
    default:
      return type.kind === 'digits' ? TEXT : type;
  }
}

export function guessesZone(type: DataType): boolean {
  return type.kind === 'timestamp' && type.guessesZone === true;
}

export function namesZone(column: Column, rows: number): boolean {
  for (let row = 0; row < rows; row++) if (!isNull(column, row) && hasZone(textAt(column, row))) return true;
  return false;
}

/** Times from text are instants if any of them names a zone. */
export function withZoneDecided(type: DataType, isZoned: boolean): DataType {
  if (type.kind !== 'timestamp' || !type.guessesZone) return type;
  return { kind: 'timestamp', unit: type.unit, zone: isZoned ? 'UTC' : undefined };
}

/** True for a mixed column that can be written as shapes. Bytes that are not valid WKB are passed on as they are. */
export function holdsShapes({ kinds, length }: Column, type: DataType): boolean {
  const isBytes = (kind: ValueKind): boolean => [ValueKind.Null, ValueKind.Geometry, ValueKind.Binary].includes(kind);
  return type.kind === 'geometry' && kinds !== undefined && kinds.subarray(0, length).every(isBytes);
}
