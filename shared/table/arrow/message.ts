// The envelope of Arrow's IPC format: a marker, a length, and FlatBuffers tables whose fields are known by number.
import { Builder } from 'flatbuffers';
import { BadInputError } from '../../errors.js';
import { bytesOf, viewOf } from '../bytes.js';

export const enum MessageKind {
  Schema = 1,
  DictionaryBatch = 2,
  RecordBatch = 3,
}

/** A field of a table: a number of some width, or the place of something that was built before. */
export type Slot = ['int8' | 'int16' | 'int32' | 'int64' | 'offset', number] | undefined;

const MARKER = -1;
export const METADATA_VERSION_5 = 4;

export const END_OF_STREAM = Uint8Array.of(255, 255, 255, 255, 0, 0, 0, 0);

export function paddingOf(length: number): number {
  return -length & 7;
}

/** `fault` is for a caller that knows the name of the data. */
export class DamagedArrow extends BadInputError {
  readonly fault: string;

  constructor(message: string, fault: string) {
    super(message);
    this.fault = fault;
  }
}

export function damaged(): never {
  throw new DamagedArrow('The Arrow data is damaged.', 'it is cut off or damaged');
}

export function unreadable(what: string): never {
  throw new DamagedArrow(`The Arrow data ${what}.`, `it ${what}`);
}

export function addTable(builder: Builder, slots: Slot[]): number {
  builder.startObject(slots.length);
  for (const [index, slot] of slots.entries()) {
    if (!slot) continue;
    const [width, value] = slot;
    if (width === 'offset') builder.addFieldOffset(index, value, 0);
    else if (width === 'int8') builder.addFieldInt8(index, value, null);
    else if (width === 'int16') builder.addFieldInt16(index, value, null);
    else if (width === 'int32') builder.addFieldInt32(index, value, null);
    else builder.addFieldInt64(index, BigInt(value), null);
  }
  return builder.endObject();
}

export function addTables(builder: Builder, tables: number[]): Slot {
  builder.startVector(4, tables.length, 4);
  for (let i = tables.length - 1; i >= 0; i--) builder.addOffset(tables[i]);
  return ['offset', builder.endVector()];
}

/** A vector of structs that are `each` 64-bit numbers long. */
export function addStructs(builder: Builder, numbers: number[], each: number): Slot {
  builder.startVector(8 * each, numbers.length / each, 8);
  for (let i = numbers.length - 1; i >= 0; i--) builder.writeInt64(BigInt(numbers[i]));
  return ['offset', builder.endVector()];
}

/** A message up to where its body starts. */
export function encodeMessage(kind: MessageKind, bodyBytes: number, addHeader: (builder: Builder) => number): Buffer {
  const builder = new Builder(2048);
  const header = addHeader(builder);
  builder.finish(
    addTable(builder, [
      ['int16', METADATA_VERSION_5],
      ['int8', kind],
      ['offset', header],
      ['int64', bodyBytes],
    ]),
  );
  const tables = builder.asUint8Array();
  const length = tables.length + paddingOf(tables.length);
  return Buffer.concat([bytesOf(Int32Array.of(MARKER, length)), tables], 8 + length);
}

/** Where the tables of a message lie, from its first bytes. They are empty at the end of a stream. */
export function spanOfTables(bytes: Uint8Array): { start: number; end: number } {
  const view = viewOf(bytes);
  // Writers before Arrow 0.15 left the marker out.
  const start = bytes.length >= 4 && view.getInt32(0, true) === MARKER ? 8 : 4;
  return bytes.length < start ? damaged() : { start, end: start + view.getUint32(start - 4, true) };
}

export function rootTable(bytes: Uint8Array): Table {
  return bytes.length < 4 ? damaged() : new Table(bytesOf(bytes), viewOf(bytes).getUint32(0, true));
}

export function decodeTables(bytes: Uint8Array): { kind: MessageKind; header: Table; bodyBytes: number } {
  const message = rootTable(bytes);
  const bodyBytes = message.int(3, 8);
  return bodyBytes < 0 ? damaged() : { kind: message.int(1, 1), header: message.table(2) ?? damaged(), bodyBytes };
}

/** The message at the start of the bytes, and what follows it. */
export function decodeMessage(
  bytes: Uint8Array,
  wanted: MessageKind,
): { header: Table; body: Uint8Array; rest: Uint8Array } {
  const { start, end } = spanOfTables(bytes);
  const { kind, header, bodyBytes } = decodeTables(bytes.subarray(start, end));
  if (kind !== wanted || end + bodyBytes > bytes.length) damaged();
  return { header, body: bytes.subarray(end, end + bodyBytes), rest: bytes.subarray(end + bodyBytes) };
}

/** Reads a table. The library's own reader checks no bounds, and these bytes may come from any file. */
export class Table {
  private readonly bytes: Buffer;
  private readonly at: number;

  constructor(bytes: Buffer, at: number) {
    this.bytes = bytes;
    this.at = at;
  }

  int(field: number, width: number, absent = 0): number {
    const at = this.placeOf(field);
    return at ? this.read(at, width) : absent;
  }

  table(field: number): Table | undefined {
    const at = this.placeOf(field);
    return at ? new Table(this.bytes, this.follow(at)) : undefined;
  }

  text(field: number): string {
    const { start, count } = this.vector(field, 1);
    return this.bytes.toString('utf8', start, start + count);
  }

  tables(field: number): Table[] {
    const { start, count } = this.vector(field, 4);
    return Array.from({ length: count }, (_, i) => new Table(this.bytes, this.follow(start + 4 * i)));
  }

  /** What `addStructs` wrote, or with `width` a vector of shorter numbers. */
  structs(field: number, each: number, width = 8): number[][] {
    const { start, count } = this.vector(field, each * width);
    return Array.from({ length: count }, (_, i) =>
      Array.from({ length: each }, (_, member) => this.read(start + width * (each * i + member), width)),
    );
  }

  /** The size of the bytes that it and its fellow tables lie in. */
  get allBytes(): number {
    return this.bytes.length;
  }

  private vector(field: number, width: number): { start: number; count: number } {
    const at = this.placeOf(field);
    if (!at) return { start: 0, count: 0 };
    const start = this.follow(at) + 4;
    const count = this.read(start - 4, 4);
    return count < 0 || start + width * count > this.bytes.length ? damaged() : { start, count };
  }

  private placeOf(field: number): number {
    const places = this.at - this.read(this.at, 4);
    const offset = 4 + 2 * field < this.read(places, 2) ? this.read(places + 4 + 2 * field, 2) : 0;
    return offset && this.at + offset;
  }

  private follow(at: number): number {
    return at + (this.read(at, 4) >>> 0);
  }

  private read(at: number, width: number): number {
    if (at < 0 || at + width > this.bytes.length) damaged();
    return width === 8 ? Number(this.bytes.readBigInt64LE(at)) : this.bytes.readIntLE(at, width);
  }
}
