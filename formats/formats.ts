// Every format, and how it is recognised. Its module is loaded when it is first used.

import { looksLikeBoxLines } from './box-lines.js';
import type { Converter } from './converted/conversion.js';
import { formatOfJson, xmlRootOf } from './converted/recognise.js';
import type { Reader } from './reader.js';
import type { InputFile } from './sources/input-file.js';
import { isLock } from './sources/not-data.js';
import type { Writing } from './writer.js';

interface Format {
  /** Its extensions. Each is also a name for it. */
  extensions: string[];
  /** What its files start with. */
  magic?: string;
  /** True if its files are text, in some encoding. */
  isText?: boolean;
  /** True if a file of it has the geometry apart from the columns. */
  hasGeometry?: boolean;
  /** True if its files are better for large pieces. */
  hasRowGroups?: boolean;
  /** True if a file of it may have several layers. */
  hasLayers?: boolean;
  /** If it has this, its reader reads the copy that this makes. */
  convert?(): Promise<{ convert: Converter }>;
  read(): Promise<{ reader: Reader<never> }>;
  write?(): Promise<Writing>;
}

const csv = { isText: true, read: () => import('./csv/csv-reader.js'), write: () => import('./csv/csv-writer.js') };
const geojson = {
  isText: true,
  hasGeometry: true,
  read: () => import('./geojson/geojson-reader.js'),
  write: () => import('./geojson/geojson-writer.js'),
};
const arrow = {
  hasRowGroups: true,
  hasGeometry: true,
  read: () => import('./arrow/arrow-reader.js'),
  write: () => import('./arrow/arrow-writer.js'),
};
const features = { isText: true, hasLayers: true, read: () => import('./converted/features-reader.js') };

export const FORMATS: Record<string, Format> = {
  csv: { ...csv, extensions: ['csv', 'txt', 'wkt'] },
  tsv: { ...csv, extensions: ['tsv', 'tab'] },
  geojson: { ...geojson, extensions: ['geojson', 'json'] },
  geojsonl: { ...geojson, extensions: ['geojsonl', 'geojsons', 'geojsonseq', 'ndjson', 'jsonl'] },
  parquet: {
    extensions: ['parquet', 'geoparquet', 'pq'],
    magic: 'PAR1',
    hasRowGroups: true,
    hasGeometry: true,
    read: () => import('./parquet/parquet-reader.js'),
    write: () => import('./parquet/parquet-writer.js'),
  },
  arrow: { ...arrow, extensions: ['arrow', 'ipc'], magic: 'ARROW1' },
  arrows: { ...arrow, extensions: ['arrows'], magic: '\xff\xff\xff\xff' },
  feather: { ...arrow, extensions: ['feather'], magic: 'FEA1' },
  flatgeobuf: {
    extensions: ['fgb'],
    magic: 'fgb\x03fgb',
    hasGeometry: true,
    read: () => import('./flatgeobuf/flatgeobuf-reader.js'),
    write: () => import('./flatgeobuf/flatgeobuf-writer.js'),
  },
  shapefile: { extensions: ['shp'], magic: '\0\0\x27\x0a', read: () => import('./shapefile/shapefile-reader.js') },
  geopackage: {
    extensions: ['gpkg'],
    hasLayers: true,
    magic: 'SQLite format 3\0',
    hasGeometry: true,
    read: () => import('./geopackage/geopackage-reader.js'),
    write: () => import('./geopackage/geopackage-writer.js'),
  },
  xlsx: {
    extensions: ['xlsx', 'xlsm'],
    hasLayers: true,
    convert: () => import('./xlsx/convert-sheet.js'),
    read: () => import('./xlsx/sheet-reader.js'),
  },
  kml: { ...features, extensions: ['kml', 'kmz'], convert: () => import('./kml.js') },
  gpx: { ...features, extensions: ['gpx'], convert: () => import('./gpx.js') },
  esrijson: { ...features, extensions: ['esrijson'], hasLayers: false, convert: () => import('./esri-json.js') },
  topojson: { ...features, extensions: ['topojson'], convert: () => import('./topojson.js') },
  f64: { extensions: ['f64'], read: () => import('./f64.js') },
  boxes: { extensions: [], isText: true, read: () => import('./box-lines.js') },
};

/** The format that has this name or this extension. */
export function formatNamed(name: string): string | undefined {
  const word = name.toLowerCase();
  return Object.keys(FORMATS).find((format) => format === word || FORMATS[format].extensions.includes(word));
}

/** The format that a file's name tells, compressed or not. */
export function formatOfName(name: string): string | undefined {
  const extension = /\.(\w+)$/.exec(name.replace(/\.gz$/i, ''))?.[1].toLowerCase() ?? '';
  return Object.keys(FORMATS).find((format) => FORMATS[format].extensions.includes(extension));
}

/** Beside data in other formats, a KML or a workbook is most often a preview of it, or a list of its columns. */
export function withoutSideFiles(names: string[]): string[] {
  const isSideFile = (name: string): boolean => FORMATS[formatOfName(name) ?? '']?.convert !== undefined;
  const hasOthers = names.some((name) => !isSideFile(name) && !/(readme|licen[cs]e)[^/]*$/i.test(name));
  return names.filter((name) => !isSideFile(name) || !(hasOthers || isLock(name)));
}

export async function converterOf(format: string): Promise<Converter> {
  return (await (FORMATS[format].convert as () => Promise<{ convert: Converter }>)()).convert;
}

export async function readerOf(format: string): Promise<Reader> {
  return (await FORMATS[format].read()).reader as Reader;
}

export function writingOf(format: string): Promise<Writing> {
  return (FORMATS[format].write as () => Promise<Writing>)();
}

/** What a file starts with counts for more than its name. */
export function detectFormat(file: InputFile): string {
  const named = formatOfName(file.name);
  if (named === 'f64') return named;
  const head = file.read(0, 256).toString('latin1');
  const marked = Object.keys(FORMATS).find((format) => head.startsWith(FORMATS[format].magic ?? `${head}.`));
  if (marked) return marked;
  const root = xmlRootOf(file);
  if (root === 'kml' || root === 'gpx') return root;
  const dialect = /^\W*\{/.test(head) && formatOfJson(file);
  if (dialect) return dialect;
  // A workbook is a zip, which is known by now, so this is text under a workbook's name.
  if (named && named !== 'csv' && named !== 'tsv' && named !== 'xlsx') return named;
  if (/^\W*\{\s*"/.test(head)) return 'geojson';
  return looksLikeBoxLines(file) ? 'boxes' : 'csv';
}
