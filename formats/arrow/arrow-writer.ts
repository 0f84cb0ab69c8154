// Arrow IPC with GeoArrow's WKB. Each piece is a record batch. `arrows` is a stream, `arrow` a file, which is a
// stream between a magic word and a footer, and `feather` such a file in LZ4.

import { Builder } from 'flatbuffers';
import { DEFAULT_CRS } from '../../geometry/crs/names.js';
import { BadInputError, quote } from '../../shared/errors.js';
import { addStructs, addTable, END_OF_STREAM, METADATA_VERSION_5 } from '../../shared/table/arrow/message.js';
import { encodeRecordBatch } from '../../shared/table/arrow/record-batch.js';
import { type ArrowField, addSchema, encodeSchema } from '../../shared/table/arrow/schema.js';
import { bytesOf } from '../../shared/table/bytes.js';
import { type Column, NO_BYTES } from '../../shared/table/column.js';
import type { DataType } from '../../shared/table/data-type.js';
import type { Schema } from '../../shared/table/schema.js';
import { ByteBuilder } from '../byte-builder.js';
import { geoCrsOf, geoMetadata } from '../columnar/geo-columns.js';
import { guessesZone, holdsShapes, namesZone, withZoneDecided, writtenTypesOf } from '../columnar/written-types.js';
import { conform } from '../columns/conform.js';
import { ScratchRoom } from '../columns/room.js';
import type { Encoder, Writer, WriterOptions } from '../writer.js';
import { compressLz4 } from './lz4.js';
import { FILE_MAGIC } from './read/messages.js';

interface BatchFacts {
  /** The bytes of the message before its body. */
  headerBytes: number;
  /** The columns of times from text in which a value names a zone. */
  zoned: number[];
}

/** Arrow's plain offsets are signed. */
const MOST_PIECE_BYTES = 2 ** 31 - 1;

export function createEncoder(schema: Schema, { format }: WriterOptions): Encoder<BatchFacts> {
  const [out, packed, room] = [new ByteBuilder(), new ByteBuilder(), new ScratchRoom()];
  const types = writtenTypesOf(schema);
  const inLz4 = (plain: Uint8Array): Uint8Array => {
    packed.size = packed.reserve(8).writeBigInt64LE(BigInt(plain.length));
    compressLz4(plain, packed);
    const bytes = room.array(Uint8Array, packed.size);
    bytes.set(packed.take());
    return bytes;
  };
  return {
    encode(given, rows) {
      room.clear();
      const columns = given.map((column, i): Column => {
        const own = { ...column, length: rows };
        return holdsShapes(own, types[i])
          ? { ...own, type: types[i], kinds: undefined }
          : conform(own, schema.columns[i], types[i], room);
      });
      const large = columns.findIndex(({ offsets }) => offsets && offsets[rows] > MOST_PIECE_BYTES);
      if (large >= 0)
        throw new BadInputError(
          `The column ${quote(schema.columns[large])} has over 2GB in one batch. Leave it out with --select.`,
        );
      const parts = encodeRecordBatch(columns, rows, format === 'feather' ? inLz4 : undefined);
      for (const part of parts) out.copy(part);
      const zoned = [...types.keys()].filter((i) => guessesZone(types[i]) && namesZone(given[i], rows));
      return { bytes: out.take(), rows, facts: { headerBytes: parts[0].length, zoned } };
    },
  };
}

export function createWriter(schema: Schema, { format, zoned: zonedElsewhere }: WriterOptions): Writer<BatchFacts> {
  const { crs, notes } = geoCrsOf(schema.geometry);
  const magic = format === 'arrows' ? NO_BYTES : Buffer.from(`${FILE_MAGIC}\0\0`);
  /** The position, the bytes of the header and those of the body, of each batch. */
  const blocks: number[] = [];
  let started: { fields: ArrowField[]; metadata: Record<string, string>; zoned: number[] } | undefined;
  let position = 0;
  // The schema waits for the first batch, which shows whether times from text have zones.
  const start = (own: number[]): Uint8Array => {
    if (started) return NO_BYTES;
    const zoned = [...(zonedElsewhere ?? []), ...own];
    started = { ...describe(schema, crs, zoned), zoned };
    const bytes = Buffer.concat([magic, encodeSchema(started.fields, started.metadata)]);
    position = bytes.length;
    return bytes;
  };
  return {
    begin: () => NO_BYTES,
    add({ bytes, facts: { headerBytes, zoned } }) {
      const head = start(zoned);
      for (const column of zoned.filter((own) => !started?.zoned.includes(own)))
        notes.push(
          `The first times of ${quote(schema.columns[column])} name no zone, so later ones that do are written in UTC with none.`,
        );
      blocks.push(position, headerBytes, bytes.length - headerBytes);
      position += bytes.length;
      return head.length > 0 ? Buffer.concat([head, bytes]) : bytes;
    },
    end() {
      const parts = [start([]), END_OF_STREAM];
      return Buffer.concat(
        started && magic.length > 0 ? [...parts, footerOf(started.fields, started.metadata, blocks)] : parts,
      );
    },
    notes: () => [...new Set(notes)],
  };
}

/** GeoPandas' `read_feather` goes by the `geo` metadata, and other readers by the field's own. */
function describe(
  schema: Schema,
  crs: object | null | undefined,
  zoned: number[],
): { fields: ArrowField[]; metadata: Record<string, string> } {
  const { columns, geometry } = schema;
  const own = { crs: crs === undefined ? DEFAULT_CRS : crs ? JSON.stringify(crs) : undefined, edges: geometry?.edges };
  const fields = writtenTypesOf(schema).map((type, i) => ({
    name: columns[i],
    type: plainType(withZoneDecided(type, zoned.includes(i))),
    ...(i === geometry?.column && own),
  }));
  return {
    fields,
    metadata: geometry ? { geo: geoMetadata(fields, geometry.column, { crs, edges: geometry.edges }) } : {},
  };
}

/** Without what only this program knows of a type. */
function plainType(type: DataType): DataType {
  return type.kind === 'int' ? { kind: 'int', bits: type.bits, signed: type.signed } : type;
}

function footerOf(fields: ArrowField[], metadata: Record<string, string>, blocks: number[]): Uint8Array {
  const builder = new Builder(2048);
  const [schema, dictionaries, batches] = [
    addSchema(builder, fields, metadata),
    addStructs(builder, [], 3),
    addStructs(builder, blocks, 3),
  ];
  builder.finish(addTable(builder, [['int16', METADATA_VERSION_5], ['offset', schema], dictionaries, batches]));
  const footer = builder.asUint8Array();
  return Buffer.concat([footer, bytesOf(Int32Array.of(footer.length)), Buffer.from(FILE_MAGIC)]);
}
