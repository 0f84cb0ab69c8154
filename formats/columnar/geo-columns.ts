// Which columns of a Parquet or Arrow table are its geometry, and GeoParquet's `geo` metadata, which both may have.

import { projJsonOf } from '../../geometry/crs/definitions.js';
import { DEFAULT_CRS, describeCrs, stateCrs, wholeCrs } from '../../geometry/crs/names.js';
import type { Box } from '../../shared/job/box.js';
import { type Field, nameOfType } from '../../shared/table/data-type.js';
import type { ResultGeometry, StatedCrs } from '../../shared/table/schema.js';
import { chooseGeometry, crsOfColumns, isShapeName } from '../geometry-columns.js';
import type { ReadOptions } from '../reader.js';
import { checkEncoding } from './native-shapes.js';
import type { ShapeSource } from './shapes.js';

export interface GeoColumn extends StatedCrs {
  name: string;
  /** `WKB`, or the name of one of GeoArrow's native encodings. */
  encoding: string;
  /** The column that only repeats its bounding boxes. */
  covering?: string;
  /** Where xmin, ymin, xmax and ymax are in that. */
  coveringPaths?: string[][];
  /** Of the whole file, unchecked. */
  bbox?: Box;
  hasOnlyPoints?: boolean;
}

export interface FoundGeometry {
  /** The places among the fields of the layer's columns, and of those that the geometry comes from. */
  columns: number[];
  sources: number[];
  /** Absent if the sources are coordinates. */
  shapes?: ShapeSource;
  isColumn: boolean;
  stated: StatedCrs;
  warnings: string[];
}

/** What the parsed `geo` metadata says of a column. */
export function listedGeoColumn(geo: { columns?: unknown } | null, name: string): GeoColumn | undefined {
  const columns = Object(geo?.columns);
  if (!Object.hasOwn(columns, name) || !columns[name]) return undefined;
  const { encoding = 'WKB', crs = DEFAULT_CRS, edges, covering, bbox, geometry_types: types } = columns[name];
  const text = typeof crs === 'string' ? crs : crs && JSON.stringify(crs);
  return {
    name,
    // GDAL can write WKT, which is told from WKB by its first byte.
    encoding: encoding === 'WKT' ? 'WKB' : String(encoding).replace('geoarrow.', ''),
    ...stateCrs(text || undefined),
    edges: typeof edges === 'string' && edges !== 'planar' ? edges : undefined,
    covering: covering?.bbox?.xmin?.[0],
    coveringPaths: pathsOf(covering?.bbox),
    bbox: flatBox(bbox),
    hasOnlyPoints: Array.isArray(types) && types.length > 0 && types.every((type) => /^Point\b/.test(type)),
  };
}

export function primaryFirst(columns: GeoColumn[], primary: unknown): GeoColumn[] {
  return columns.toSorted((a, b) => Number(b.name === primary) - Number(a.name === primary));
}

/** `firstSrid` gives what the first shape of a column states, or 0. */
export function findGeometry(
  file: string,
  fields: Field[],
  geoColumns: GeoColumn[],
  options: ReadOptions,
  firstSrid: (column: number, encoding: string) => number,
): FoundGeometry {
  const names = fields.map(({ name }) => name);
  const typeOf = (column: number): string => nameOfType(fields[column].type);
  const geometry = options.geometry ?? (geoColumns.length > 0 ? [geoColumns[0].name] : undefined);
  const mayHaveShapes = (column: number): boolean => typeOf(column) === 'binary' && isShapeName(names[column]);
  const { coordinates: sources, warnings } = chooseGeometry(file, names, { ...options, geometry }, mayHaveShapes);
  const [first] = sources;
  const geo = geoColumns.find(({ name }) => sources.length === 1 && name === names[first]);
  const encoding = sources.length > 1 ? undefined : (geo?.encoding ?? (typeOf(first) === 'text' ? 'text' : 'WKB'));
  const isColumn = !encoding || encoding === 'text';
  if (!isColumn && encoding !== 'WKB') checkEncoding(encoding);
  if (geo?.edges) warnings.push(`${file} has edges that follow great circles, but the join takes them as straight.`);
  const srid = encoding && !geo && !options.crs ? firstSrid(first, encoding) : undefined;
  return {
    columns: [...names.keys()].filter((column) => isColumn || (column !== first && names[column] !== geo?.covering)),
    sources,
    shapes: encoding ? { encoding, srid, side: options.side } : undefined,
    isColumn,
    stated: {
      ...stateCrs(geo ? wholeCrs(geo) : srid ? String(srid) : crsOfColumns(names, sources)),
      edges: geo?.edges,
    },
    warnings,
  };
}

/** A result's CRS as `geo` metadata has it: none means longitude and latitude, and null that it is not known. */
export function geoCrsOf(geometry: ResultGeometry | undefined): { crs: object | null | undefined; notes: string[] } {
  const stated = wholeCrs(geometry);
  const crs = stated === DEFAULT_CRS ? undefined : (stated && projJsonOf(stated)) || null;
  const note = `The CRS ${describeCrs(stated ?? '')} could not be put as PROJJSON, so the file says that it has none.`;
  return { crs, notes: stated && crs === null ? [note] : [] };
}

/** `details` are those of the primary column. Other columns of shapes have no CRS. */
export function geoMetadata(fields: Field[], primary: number, details: object): string {
  const { name } = fields[primary];
  const columns = fields
    .filter(({ type }) => type.kind === 'geometry')
    .map((field) => [
      field.name,
      { encoding: 'WKB', geometry_types: [], crs: null, ...(field.name === name && details) },
    ]);
  return JSON.stringify({ version: '1.1.0', primary_column: name, columns: Object.fromEntries(columns) });
}

function pathsOf(bounds: Record<string, unknown> | undefined): string[][] | undefined {
  const paths = ['xmin', 'ymin', 'xmax', 'ymax'].map((bound) => bounds?.[bound]);
  return paths.every(Array.isArray) ? paths : undefined;
}

/** A box has the lowest of each of its two to four ordinates, and then the highest. */
function flatBox(bounds: unknown): Box | undefined {
  if (!Array.isArray(bounds) || ![4, 6, 8].includes(bounds.length)) return undefined;
  const half = bounds.length / 2;
  return [bounds[0], bounds[1], bounds[half], bounds[half + 1]];
}
