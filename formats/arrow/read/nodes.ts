// From the fields of an Arrow schema to our types, and to what they say of geometry.

import { stateCrs } from '../../../geometry/crs/names.js';
import { damaged } from '../../../shared/table/arrow/message.js';
import { EXTENSION_METADATA, EXTENSION_NAME, type StoredField } from '../../../shared/table/arrow/schema.js';
import { ArrowType, typeOfStorage, withMeaning } from '../../../shared/table/arrow/types.js';
import { type DataType, type Field, GEOMETRY, INT32, INT64 } from '../../../shared/table/data-type.js';
import { type GeoColumn, listedGeoColumn, primaryFirst } from '../../columnar/geo-columns.js';

export interface Node extends StoredField {
  children: Node[];
  /** The type that holds its values as they are stored. */
  stored: DataType;
  /** The type that it is to the user. */
  type: DataType;
  /** Of a column of shapes. */
  geo?: GeoColumn;
}

const [MONTHS, DAYS] = ['months', 'days'].map((name) => ({ name, type: INT32 }));

/** By their unit. An interval becomes a struct of these. */
const INTERVAL_FIELDS: Field[][] = [
  [MONTHS],
  [DAYS, { name: 'milliseconds', type: INT32 }],
  [MONTHS, DAYS, { name: 'nanoseconds', type: INT64 }],
];

/** The nodes of the columns, and those that have shapes, with the primary one first. */
export function nodesOf(
  fields: StoredField[],
  metadata: Map<string, string>,
): { nodes: Node[]; geoColumns: GeoColumn[] } {
  const listing = parseObject(metadata.get('geo'));
  const nodes = fields.map(nodeOf).map((node): Node => {
    const [own, listed] = [geoArrowColumn(node), listedGeoColumn(listing, node.name)];
    // The field's own word stays with it when a table is changed, so it is the likelier to be true.
    const geo =
      own && listed
        ? { ...listed, ...own, ...(!own.crs && stateCrs(listed.crsDefinition ?? listed.crs)) }
        : (own ?? listed);
    return geo ? { ...node, geo, type: GEOMETRY } : node;
  });
  const geoColumns = nodes.flatMap(({ geo }) => geo ?? []);
  return { nodes, geoColumns: primaryFirst(geoColumns, listing.primary_column ?? 'geometry') };
}

function nodeOf(field: StoredField): Node {
  const children = field.children.map(nodeOf);
  const stored = storedTypeOf(field, children);
  const extension = field.metadata.get(EXTENSION_NAME);
  // Our other meanings promise things of the bytes, which a file from anywhere cannot be trusted with.
  const type = extension?.startsWith('arrow.') ? withMeaning(stored, extension) : stored;
  return { ...field, children, stored, type };
}

function storedTypeOf({ code, details }: StoredField, children: Node[]): DataType {
  const fields = children.map(({ name, type }) => ({ name, type }));
  // A row of a union has a value in one of the struct's fields.
  if (code === ArrowType.Union) return { kind: 'struct', fields };
  if (code === ArrowType.Interval) return { kind: 'struct', fields: INTERVAL_FIELDS[details.int(0, 2)] ?? damaged() };
  // Only its name tells that the third number of such a position is no Z.
  if (code === ArrowType.FixedSizeList && fields[0]?.name === 'xym' && details.int(0, 4) === 3)
    return { kind: 'struct', fields: ['x', 'y', 'm'].map((name) => ({ name, type: fields[0].type })) };
  return typeOfStorage(code, details, fields);
}

function geoArrowColumn({ name, metadata }: Node): GeoColumn | undefined {
  const encoding = /^(?:geoarrow|ogc)\.(\w+)$/.exec(metadata.get(EXTENSION_NAME) ?? '')?.[1];
  if (!encoding) return undefined;
  const { crs, edges } = parseObject(metadata.get(EXTENSION_METADATA));
  return {
    name,
    // WKT is told from WKB by its first byte.
    encoding: encoding === 'wkb' || encoding === 'wkt' ? 'WKB' : encoding,
    ...stateCrs(typeof crs === 'string' ? crs : crs ? JSON.stringify(crs) : undefined),
    ...(typeof edges === 'string' && edges !== 'planar' && { edges }),
  };
}

function parseObject(json: string | undefined): Record<string, unknown> {
  try {
    return { ...JSON.parse(json || '{}') };
  } catch {
    return damaged();
  }
}
