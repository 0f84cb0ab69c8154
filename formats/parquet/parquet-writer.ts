// GeoParquet 1.1 with WKB. Each piece is a row group, and the footer says where they came to lie.

import { TYPE_NAMES } from '../../geometry/draft.js';
import { emptyBox, isSound, union } from '../../shared/job/box.js';
import { encodeSchema } from '../../shared/table/arrow/schema.js';
import type { Piece } from '../../shared/table/batch.js';
import { bytesOf } from '../../shared/table/bytes.js';
import { BINARY, type Field } from '../../shared/table/data-type.js';
import type { ResultGeometry, Schema } from '../../shared/table/schema.js';
import { ByteBuilder } from '../byte-builder.js';
import { geoCrsOf, geoMetadata } from '../columnar/geo-columns.js';
import { withZoneDecided, writtenTypesOf } from '../columnar/written-types.js';
import type { Writer, WriterOptions } from '../writer.js';
import { type ChunkFacts, Encoding } from './write/chunk-encoder.js';
import { elementsOf, type Physical } from './write/elements.js';
import type { GroupFacts } from './write/group-encoder.js';
import { type Struct, writeStruct } from './write/thrift.js';

export { createEncoder } from './write/group-encoder.js';

const MAGIC = 'PAR1';
const SNAPPY = 1;

type Group = Omit<Piece<GroupFacts>, 'bytes'>;

export async function createWriter(schema: Schema, options?: WriterOptions): Promise<Writer<GroupFacts>> {
  const { crs, notes } = geoCrsOf(schema.geometry);
  const groups: Group[] = [];
  return {
    begin: () => Buffer.from(MAGIC),
    add({ bytes, rows, facts }) {
      groups.push({ rows, facts });
      return bytes;
    },
    end: () => footerOf(schema, groups, crs, options?.zoned),
    notes: () => notes,
  };
}

function footerOf(
  schema: Schema,
  groups: Group[],
  crs: object | null | undefined,
  zonedElsewhere: number[] = [],
): Uint8Array {
  const zoned = new Set([...zonedElsewhere, ...groups.flatMap(({ facts }) => facts.zoned)]);
  const fields = writtenTypesOf(schema).map((type, i) => ({
    name: schema.columns[i],
    type: withZoneDecided(type, zoned.has(i)),
  }));
  const { elements, leaves } = elementsOf(fields);
  // The bounds of the vertices are not those of edges that follow great circles.
  const bounded = schema.geometry && !schema.geometry.edges ? fields[schema.geometry.column].name : undefined;
  let position = MAGIC.length;
  const rowGroups = groups.map(({ rows, facts }): Struct => {
    const start = position;
    const chunks = facts.chunks.map((chunk, i) => {
      position += chunk.storedBytes;
      const shapes = leaves[i].path[0] === bounded ? geospatialStatistics(facts) : undefined;
      return chunkStruct(chunk, leaves[i], position - chunk.storedBytes, shapes);
    });
    const bytes = facts.chunks.reduce((sum, chunk) => sum + chunk.bytes, 0);
    return { 1: chunks, 2: BigInt(bytes), 3: BigInt(rows), 5: BigInt(start), 6: BigInt(position - start) };
  });
  const geo = schema.geometry && { geo: describeGeometry(fields, schema.geometry, groups, crs) };
  // The `geo` metadata alone says which columns are shapes. Arrow's readers look for it inside their own schema.
  const arrowFields = fields.map(({ name, type }) => ({ name, type: type.kind === 'geometry' ? BINARY : type }));
  const arrowSchema = bytesOf(encodeSchema(arrowFields, geo)).toString('base64');
  const pairs = Object.entries({ ...geo, 'ARROW:schema': arrowSchema }).map(([key, value]) => ({ 1: key, 2: value }));

  const out = new ByteBuilder();
  const rows = BigInt(groups.reduce((sum, group) => sum + group.rows, 0));
  // The last field says that bounds are in the order of their types. Readers ignore them without it.
  writeStruct(out, {
    1: 2,
    2: elements,
    3: rows,
    4: rowGroups,
    5: pairs,
    6: 'sweepjoin',
    7: leaves.map(() => ({ 1: {} })),
  });
  out.size = out.reserve(4).writeUInt32LE(out.size, out.size);
  out.text(MAGIC);
  return out.take();
}

function chunkStruct(
  chunk: ChunkFacts,
  leaf: { path: string[]; physical: Physical },
  position: number,
  shapes?: Struct,
): Struct {
  const { count, nulls, bytes, storedBytes, dictionaryBytes, bounds } = chunk;
  const metadata = {
    1: leaf.physical,
    2: [Encoding.Plain, Encoding.Runs, ...(dictionaryBytes > 0 ? [Encoding.Dictionary] : [])],
    3: leaf.path,
    4: SNAPPY,
    5: BigInt(count),
    6: BigInt(bytes),
    7: BigInt(storedBytes),
    9: BigInt(position + dictionaryBytes),
    11: dictionaryBytes > 0 ? BigInt(position) : undefined,
    12: { 3: BigInt(nulls), 5: bounds?.[1], 6: bounds?.[0] },
    17: shapes,
  };
  return { 2: 0n, 3: metadata };
}

/** They let a later join skip the row group. */
function geospatialStatistics({ extent: [xmin, ymin, xmax, ymax] }: GroupFacts): Struct | undefined {
  if (!isSound(xmin, ymin, xmax, ymax)) return undefined;
  return {
    1: { 1: Float64Array.of(xmin), 2: Float64Array.of(xmax), 3: Float64Array.of(ymin), 4: Float64Array.of(ymax) },
  };
}

function describeGeometry(
  fields: Field[],
  { column: primary, edges }: ResultGeometry,
  groups: Group[],
  crs: object | null | undefined,
): string {
  const codes = [...new Set(groups.flatMap(({ facts }) => facts.wkbTypes))];
  const extent = groups.reduce((box, { facts }) => union(box, facts.extent), emptyBox());
  // The specification has no names for types with an M. An empty list says that the types are not known.
  const types = codes.some((code) => code >= 2000)
    ? []
    : codes.map((code) => TYPE_NAMES[code % 1000] + (code >= 1000 ? ' Z' : ''));
  return geoMetadata(fields, primary, {
    geometry_types: types.sort(),
    crs,
    edges,
    bbox: extent[0] < Infinity ? extent : undefined,
  });
}
