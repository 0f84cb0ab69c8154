// From our types to the schema of a Parquet file. The numbers of fields and of kinds are those of parquet.thrift.

import { type DataType, type Field, type TimeUnit, widthOf } from '../../../shared/table/data-type.js';
import type { Struct } from './thrift.js';

export const enum Physical {
  Boolean = 0,
  Int32 = 1,
  Int64 = 2,
  Float = 4,
  Double = 5,
  Bytes = 6,
  FixedBytes = 7,
}

const enum Repetition {
  Required = 0,
  Optional = 1,
  Repeated = 2,
}

/** The annotations that came before logical types, which old readers still go by. */
const enum Converted {
  Utf8 = 0,
  Map = 1,
  List = 3,
  Decimal = 5,
  Date = 6,
  TimestampMillis = 9,
  TimestampMicros = 10,
  Uint8 = 11,
  Int8 = 15,
  Json = 19,
  Interval = 21,
}

const enum Logical {
  String = 1,
  Map = 2,
  List = 3,
  Decimal = 5,
  Date = 6,
  Time = 7,
  Timestamp = 8,
  Integer = 10,
  Json = 12,
  Uuid = 14,
}

/** Parquet has no seconds, so those are stored as milliseconds. */
const UNIT_FIELDS: Record<TimeUnit, number> = { s: 1, ms: 1, us: 2, ns: 3 };

/** How the values of a type without children are stored. */
export interface PhysicalType {
  physical: Physical;
  /** The bytes of a value, or 0 for bits and for values of any length. */
  width: number;
  converted?: Converted;
  logical?: Struct;
}

export function physicalOf(type: DataType): PhysicalType {
  const whole = widthOf(type) === 8 ? { physical: Physical.Int64, width: 8 } : { physical: Physical.Int32, width: 4 };
  const bytes = { physical: Physical.Bytes, width: 0 };
  switch (type.kind) {
    case 'boolean':
      return { physical: Physical.Boolean, width: 0 };
    case 'int': {
      if (type.signed && type.bits >= 32) return whole;
      const converted = (type.signed ? Converted.Int8 : Converted.Uint8) + Math.log2(type.bits / 8);
      return { ...whole, converted, logical: { [Logical.Integer]: { 1: Int8Array.of(type.bits), 2: type.signed } } };
    }
    case 'float':
      return { physical: type.bits === 32 ? Physical.Float : Physical.Double, width: type.bits / 8 };
    case 'decimal': {
      const logical = { [Logical.Decimal]: { 1: type.scale, 2: type.precision } };
      const width = Math.ceil((type.precision * Math.log2(10) + 1) / 8);
      return { physical: Physical.FixedBytes, width, converted: Converted.Decimal, logical };
    }
    case 'date':
      return { ...whole, converted: Converted.Date, logical: { [Logical.Date]: {} } };
    case 'time':
      return { ...whole, logical: { [Logical.Time]: { 1: false, 2: { [UNIT_FIELDS[type.unit]]: {} } } } };
    case 'timestamp': {
      const isUtc = type.zone !== undefined;
      const old = type.unit === 'us' ? Converted.TimestampMicros : Converted.TimestampMillis;
      const logical = { [Logical.Timestamp]: { 1: isUtc, 2: { [UNIT_FIELDS[type.unit]]: {} } } };
      return { ...whole, converted: isUtc && type.unit !== 'ns' ? old : undefined, logical };
    }
    case 'duration':
      return whole;
    case 'fixed':
      return {
        physical: Physical.FixedBytes,
        width: type.bytes,
        converted: type.meaning === 'interval' ? Converted.Interval : undefined,
        logical: type.meaning === 'uuid' ? { [Logical.Uuid]: {} } : undefined,
      };
    case 'binary':
    case 'geometry':
      return bytes;
    case 'json':
      return { ...bytes, converted: Converted.Json, logical: { [Logical.Json]: {} } };
    default:
      return { ...bytes, converted: Converted.Utf8, logical: { [Logical.String]: {} } };
  }
}

/** The schema's elements in the order of the footer, and the path and physical type of each leaf. */
export function elementsOf(fields: Field[]): { elements: Struct[]; leaves: { path: string[]; physical: Physical }[] } {
  const elements: Struct[] = [{ 4: 'schema', 5: fields.length }];
  const leaves: { path: string[]; physical: Physical }[] = [];
  const add = (name: string, type: DataType, parents: string[], repetition = Repetition.Optional): void => {
    const path = [...parents, name];
    const named = { 3: repetition, 4: name };
    if (type.kind === 'struct') {
      elements.push({ ...named, 5: type.fields.length });
      for (const field of type.fields) add(field.name, field.type, path);
    } else if (type.kind === 'list') {
      elements.push({ ...named, 5: 1, 6: Converted.List, 10: { [Logical.List]: {} } });
      elements.push({ 3: Repetition.Repeated, 4: 'list', 5: 1 });
      add('element', type.item, [...path, 'list']);
    } else if (type.kind === 'map') {
      elements.push({ ...named, 5: 1, 6: Converted.Map, 10: { [Logical.Map]: {} } });
      elements.push({ 3: Repetition.Repeated, 4: 'key_value', 5: 2 });
      add('key', type.key, [...path, 'key_value'], Repetition.Required);
      add('value', type.value, [...path, 'key_value']);
    } else {
      const { physical, width, converted, logical } = physicalOf(type);
      const digits = type.kind === 'decimal' && { 7: type.scale, 8: type.precision };
      const length = physical === Physical.FixedBytes ? width : undefined;
      elements.push({ ...named, ...digits, 1: physical, 2: length, 6: converted, 10: logical });
      leaves.push({ path, physical });
    }
  };
  for (const { name, type } of fields) add(name, type, []);
  return { elements, leaves };
}
