// The message that starts an Arrow IPC stream. Parquet files carry one too, as ARROW:schema.
import type { Builder } from 'flatbuffers';
import { childTypesOf, type DataType, type Field } from '../data-type.js';
import type { Schema } from '../schema.js';
import {
  addTable,
  addTables,
  damaged,
  decodeMessage,
  encodeMessage,
  MessageKind,
  type Slot,
  type Table,
  unreadable,
} from './message.js';
import { type ArrowType, MIXED_FIELDS, meaningOf, storageOf, typeOfStorage, withMeaning } from './types.js';

/** `crs` is for a geometry: "EPSG:n", WKT, PROJJSON or a PROJ string. */
export type ArrowField = Field & { crs?: string; edges?: string };

/** A field as any writer may have stated it. */
export interface StoredField {
  name: string;
  code: ArrowType;
  /** The fields of its type, such as a width or a unit. */
  details: Table;
  /** Set if its rows are indices into a dictionary. */
  dictionary?: Table;
  children: StoredField[];
  metadata: Map<string, string>;
}

export const EXTENSION_NAME = 'ARROW:extension:name';
export const EXTENSION_METADATA = 'ARROW:extension:metadata';
const OWN_MEANING = 'sweepjoin:meaning';
const MAX_DEPTH = 64;

export function encodeSchema(fields: ArrowField[], metadata: Record<string, string> = {}): Uint8Array {
  return encodeMessage(MessageKind.Schema, 0, (builder) => addSchema(builder, fields, metadata));
}

export function addSchema(builder: Builder, fields: ArrowField[], metadata: Record<string, string>): number {
  const tables = fields.map((field) => addField(builder, field));
  return addTable(builder, [undefined, addTables(builder, tables), addMetadata(builder, metadata)]);
}

export function storedSchemaOf(schema: Table): { fields: StoredField[]; metadata: Map<string, string> } {
  if (schema.int(0, 2) !== 0) unreadable('is big-endian');
  // Tables can be shared, so a few damaged bytes could otherwise describe a vast tree.
  let allowance = schema.allBytes;
  const tablesOf = (table: Table, field: number): Table[] => {
    const tables = table.tables(field);
    allowance -= tables.length;
    return allowance < 0 ? damaged() : tables;
  };
  const metadataIn = (table: Table, field: number): Map<string, string> =>
    new Map(tablesOf(table, field).map((entry) => [entry.text(0), entry.text(1)]));
  const fieldOf = (field: Table, depth: number): StoredField => ({
    name: field.text(0),
    code: field.int(2, 1),
    details: field.table(3) ?? damaged(),
    dictionary: field.table(4),
    children: depth > MAX_DEPTH ? damaged() : tablesOf(field, 5).map((child) => fieldOf(child, depth + 1)),
    metadata: metadataIn(field, 6),
  });
  return { fields: tablesOf(schema, 1).map((field) => fieldOf(field, 0)), metadata: metadataIn(schema, 2) };
}

/** Large, view and dictionary types become our plain ones. Damage, or a type that we lack, is a BadInputError. */
export function decodeSchema(bytes: Uint8Array): Field[] {
  const fieldOf = ({ name, code, details, children, metadata }: StoredField): Field => {
    const stored = typeOfStorage(code, details, children.map(fieldOf));
    return { name, type: withMeaning(stored, metadata.get(EXTENSION_NAME) ?? metadata.get(OWN_MEANING)) };
  };
  return storedSchemaOf(decodeMessage(bytes, MessageKind.Schema).header).fields.map(fieldOf);
}

/** The fields of a job's result. */
export function fieldsOf({ columns, types, geometry }: Schema): ArrowField[] {
  const stated = { crs: geometry?.crsDefinition ?? geometry?.crs, edges: geometry?.edges };
  return columns.map((name, i) => ({ name, type: types[i], ...(i === geometry?.column && stated) }));
}

/** Arrow wants a map's entries and their keys to be declared as never null. */
function addField(builder: Builder, field: ArrowField, role?: 'entries' | 'key'): number {
  const { name, type } = field;
  const children = childFieldsOf(type).map((child, i) =>
    addField(builder, child, type.kind === 'map' ? 'entries' : role === 'entries' && i === 0 ? 'key' : undefined),
  );
  const [code, ...slots] = storageOf(type, builder);
  return addTable(builder, [
    ['offset', builder.createString(name)],
    ['int8', role ? 0 : 1],
    ['int8', code],
    ['offset', addTable(builder, slots)],
    undefined,
    addTables(builder, children),
    addMetadata(builder, metadataOf(field)),
  ]);
}

function addMetadata(builder: Builder, metadata: Record<string, string>): Slot {
  const text = (value: string): Slot => ['offset', builder.createString(value)];
  const entries = Object.entries(metadata).map((entry) => addTable(builder, entry.map(text)));
  return entries.length > 0 ? addTables(builder, entries) : undefined;
}

function childFieldsOf(type: DataType): Field[] {
  if (type.kind === 'struct') return type.fields;
  if (type.kind === 'mixed') return MIXED_FIELDS;
  return childTypesOf(type).map((child) => ({ name: type.kind === 'map' ? 'entries' : 'item', type: child }));
}

function metadataOf({ type, crs, edges }: ArrowField): Record<string, string> {
  const meaning = meaningOf(type);
  if (!meaning) return {};
  if (!meaning.includes('.')) return { [OWN_MEANING]: meaning };
  const details = type.kind === 'geometry' ? JSON.stringify({ crs: crs && geoArrowCrs(crs), edges }) : '';
  return { [EXTENSION_NAME]: meaning, [EXTENSION_METADATA]: details };
}

/** GeoArrow takes PROJJSON as an object, and any other form as text. */
function geoArrowCrs(crs: string): unknown {
  try {
    return crs.trimStart().startsWith('{') ? JSON.parse(crs) : crs;
  } catch {
    return crs;
  }
}
