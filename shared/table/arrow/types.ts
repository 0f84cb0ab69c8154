// Our types as Arrow's, and back. The numbers are those of Arrow's Schema.fbs.
import type { Builder } from 'flatbuffers';
import {
  BINARY,
  BOOLEAN,
  DATE,
  type DataType,
  DIGITS,
  DOUBLE,
  type Field,
  FLOAT,
  GEOMETRY,
  isSameType,
  JSON_TEXT,
  MIXED,
  TEXT,
  type TimeUnit,
  widthOf,
} from '../data-type.js';
import { damaged, type Slot, type Table, unreadable } from './message.js';

export const enum ArrowType {
  Null = 1,
  Int = 2,
  FloatingPoint = 3,
  Binary = 4,
  Utf8 = 5,
  Bool = 6,
  Decimal = 7,
  Date = 8,
  Time = 9,
  Timestamp = 10,
  Interval = 11,
  List = 12,
  Struct = 13,
  Union = 14,
  FixedSizeBinary = 15,
  FixedSizeList = 16,
  Map = 17,
  Duration = 18,
  LargeBinary = 19,
  LargeUtf8 = 20,
  LargeList = 21,
  RunEndEncoded = 22,
  BinaryView = 23,
  Utf8View = 24,
  ListView = 25,
  LargeListView = 26,
}

const UNITS: TimeUnit[] = ['s', 'ms', 'us', 'ns'];

/** Arrow has no mixed type that is as flat as ours, so such a column is a struct of these. */
export const MIXED_FIELDS: Field[] = [
  { name: 'kind', type: { kind: 'int', bits: 8, signed: false } },
  { name: 'bytes', type: BINARY },
];

/** The number of the Arrow type that stores a type, and the fields of its table. */
export function storageOf(type: DataType, builder: Builder): [number, ...Slot[]] {
  const unit: Slot = 'unit' in type ? ['int16', UNITS.indexOf(type.unit)] : undefined;
  const bits: Slot = ['int32', 8 * widthOf(type)];
  switch (type.kind) {
    case 'boolean':
      return [ArrowType.Bool];
    case 'int':
      return [ArrowType.Int, bits, ['int8', Number(type.signed)]];
    case 'float':
      return [ArrowType.FloatingPoint, ['int16', type.bits / 32]];
    case 'decimal':
      return [ArrowType.Decimal, ['int32', type.precision], ['int32', type.scale], bits];
    case 'date':
      return [ArrowType.Date, ['int16', 0]];
    case 'time':
      return [ArrowType.Time, unit, bits];
    case 'duration':
      return [ArrowType.Duration, unit];
    case 'timestamp':
      return [ArrowType.Timestamp, unit, type.zone ? ['offset', builder.createString(type.zone)] : undefined];
    case 'text':
    case 'digits':
    case 'json':
      return [ArrowType.Utf8];
    case 'binary':
    case 'geometry':
      return [ArrowType.Binary];
    case 'fixed':
      return [ArrowType.FixedSizeBinary, ['int32', type.bytes]];
    case 'list':
      return type.size === undefined ? [ArrowType.List] : [ArrowType.FixedSizeList, ['int32', type.size]];
    case 'map':
      return [ArrowType.Map];
    case 'struct':
    case 'mixed':
      return [ArrowType.Struct];
  }
}

/** The type of ours that holds the values of an Arrow type. */
export function typeOfStorage(code: number, table: Table, children: Field[]): DataType {
  const unit = (absent: number): TimeUnit => UNITS[table.int(0, 2, absent)] ?? damaged();
  const size = (): number => (table.int(0, 4) < 0 ? damaged() : table.int(0, 4));
  const child = (index: number): DataType => children[index]?.type ?? damaged();
  switch (code) {
    case ArrowType.Bool:
      return BOOLEAN;
    case ArrowType.Int: {
      const bits = ([8, 16, 32, 64] as const).find((known) => known === size()) ?? damaged();
      return { kind: 'int', bits, signed: table.int(1, 1) !== 0 };
    }
    case ArrowType.FloatingPoint:
      return [FLOAT, FLOAT, DOUBLE][table.int(0, 2)] ?? damaged();
    case ArrowType.Decimal: {
      const [precision, scale] = [size(), table.int(1, 4)];
      if (precision < 1 || precision > 76 || scale < 0 || scale > 76) break;
      return { kind: 'decimal', precision, scale };
    }
    case ArrowType.Date:
      return DATE;
    case ArrowType.Time:
      return { kind: 'time', unit: unit(1) };
    case ArrowType.Duration:
      return { kind: 'duration', unit: unit(1) };
    case ArrowType.Timestamp:
      return { kind: 'timestamp', unit: unit(0), ...(table.text(1) && { zone: table.text(1) }) };
    case ArrowType.Null:
    case ArrowType.Utf8:
    case ArrowType.LargeUtf8:
    case ArrowType.Utf8View:
      return TEXT;
    case ArrowType.Binary:
    case ArrowType.LargeBinary:
    case ArrowType.BinaryView:
      return BINARY;
    case ArrowType.FixedSizeBinary:
      if (size() === 0) break;
      return { kind: 'fixed', bytes: size() };
    case ArrowType.List:
    case ArrowType.LargeList:
    case ArrowType.ListView:
    case ArrowType.LargeListView:
      return { kind: 'list', item: child(0) };
    case ArrowType.FixedSizeList:
      return { kind: 'list', item: child(0), size: size() };
    case ArrowType.Struct:
      return { kind: 'struct', fields: children };
    case ArrowType.Map: {
      const entries = child(0);
      if (entries.kind !== 'struct' || entries.fields.length !== 2) damaged();
      return { kind: 'map', key: entries.fields[0].type, value: entries.fields[1].type };
    }
    case ArrowType.RunEndEncoded:
      return child(1);
  }
  return unreadable(`has a type that cannot be read (number ${code})`);
}

/** What a field's metadata adds to the type that stores it. Names with no dot are ours, and the rest are extensions. */
export function meaningOf(type: DataType): string | undefined {
  if (type.kind === 'geometry') return 'geoarrow.wkb';
  if (type.kind === 'json') return 'arrow.json';
  if (type.kind === 'fixed') return type.meaning === 'uuid' ? 'arrow.uuid' : type.meaning;
  if (type.kind === 'int' && type.fitsDouble) return 'fits-double';
  if (type.kind === 'timestamp' && type.guessesZone) return 'guesses-zone';
  return type.kind === 'digits' || type.kind === 'mixed' ? type.kind : undefined;
}

/** A meaning that is unknown, or that does not suit the stored type, is ignored. */
export function withMeaning(stored: DataType, meaning: string | undefined): DataType {
  switch (stored.kind) {
    case 'binary':
      return meaning === 'geoarrow.wkb' ? GEOMETRY : stored;
    case 'text':
      return meaning === 'arrow.json' ? JSON_TEXT : meaning === 'digits' ? DIGITS : stored;
    case 'fixed':
      if (meaning === 'arrow.uuid' && stored.bytes === 16) return { ...stored, meaning: 'uuid' };
      return meaning === 'interval' && stored.bytes === 12 ? { ...stored, meaning } : stored;
    case 'int':
      return meaning === 'fits-double' ? { ...stored, fitsDouble: true } : stored;
    case 'timestamp':
      return meaning === 'guesses-zone' ? { ...stored, guessesZone: true } : stored;
    default:
      return meaning === 'mixed' && isSameType(stored, { kind: 'struct', fields: MIXED_FIELDS }) ? MIXED : stored;
  }
}
