// GeoJSON as in RFC 7946, and GeoJSON lines as in RFC 8142. What a file holds tells which it is, not its name.

import { LON_LAT, nameCrs, stateCrs } from '../../geometry/crs/names.js';
import { Malformed } from '../../geometry/draft.js';
import { BadInputError } from '../../shared/errors.js';
import type { FileSplit } from '../../shared/job/layer.js';
import { refuseGeometryOption } from '../geometry-columns.js';
import type { Reader } from '../reader.js';
import type { InputFile } from '../sources/input-file.js';
import { Ascii } from '../text/ascii.js';
import { cutText, estimateLines, rangesOfText, scanText, textStart } from '../text-files/text-splits.js';
import { TextWindow } from '../text-files/text-window.js';
import { type Container, scanCollection } from './collection.js';
import { FeatureLines } from './feature-lines.js';
import { JsonCursor } from './json-cursor.js';
import {
  chooseRecordLayout,
  type Field,
  groupsWithGeometry,
  type RecordLayout,
  sampleFields,
} from './record-layout.js';

type Layout = ({ container: Container } | { container: 'lines'; lineEnd: number }) & { records?: RecordLayout };

/** The keys under which web services put their records. */
const WRAPPERS = /^(data|results?|records|items|rows|values?|elements|entries|places|locations|points|stations)$/i;

interface Head {
  layout: Layout;
  /** Where the first feature starts. */
  start: number;
}

export const reader: Reader<Layout> = {
  open(file, options) {
    if (file.size === 0 && /\.(geo)?json(\.gz)?$/i.test(file.name)) throw new Malformed('it is empty');
    const { layout, start } = readHead(file);
    const fields = firstFields(file, start);
    const chosen = fields && chooseRecordLayout(file.name, fields, options);
    const records = chosen?.records;
    if (records) layout.records = records;
    else refuseGeometryOption(file.name, options);
    const hasShapes = records?.hasShapes ?? true;
    const isLines = layout.container === 'lines';
    let splits: FileSplit[] = cutText(file, { format: 'geojson', start, firstPlace: 1, layout });
    if (layout.container === 'sequence') splits = [{ ...splits[0], end: file.size }];
    const estimatedRows = isLines ? estimateLines(file, start) : estimateFeatures(file, records?.paths[0][0]);
    return {
      columns: [],
      types: [],
      cellBytes: [],
      needsSurvey: true,
      geometry: { hasShapes, isColumn: !hasShapes, bytes: hasShapes ? file.size / 2 : 0 },
      ...stateCrs(statedCrs(file, layout, start) ?? (chosen ? chosen.crs : LON_LAT)),
      splits: isLines ? splits : splits.map((split) => ({ ...split, unit: 'feature' })),
      estimatedRows,
      warnings: chosen?.warnings ?? [],
    };
  },

  rangesOf: rangesOfText,

  scan(file, split, sink) {
    const { layout } = split;
    if (layout.container !== 'lines') return scanCollection(file, split, layout, sink);
    return scanText(file, split, new FeatureLines(sink, layout.lineEnd, layout.records), sink);
  },
};

function readHead(file: InputFile): Head {
  const window = new TextWindow(file, textStart(file));
  for (const json = new JsonCursor(); ; ) {
    try {
      return findFeatures(json.moveTo(window.bytes, 0, window.length), window.offset);
    } catch (error) {
      if (!(error instanceof Malformed)) throw error;
      if (json.at + 16 >= window.length && !window.endsFile && window.advance(0)) continue;
      const lineEnd = lineEndOf(window.bytes.subarray(0, window.length));
      // Only the first of many lines may be broken.
      if (/^[^\r\n]*[\r\n]\W*\{"type": ?"Feature"[^\r\n]*\}[\r\n]/.test(window.bytes.toString('latin1', 0, 1 << 16))) {
        return { layout: { container: 'lines', lineEnd }, start: window.offset };
      }
      const line = window.bytes.toString('latin1', 0, json.at).split(String.fromCharCode(lineEnd)).length;
      throw new BadInputError(`${file.name}, line ${line}: ${error.cause}. Correct the file.`);
    }
  }
}

function findFeatures(json: JsonCursor, offset: number): Head {
  const inArray = (container: Container): Head => {
    json.expect(Ascii.OpenSquare);
    if (json.peek() < 0) json.fail('a feature');
    return { layout: { container }, start: offset + json.at };
  };
  if (json.peek() === Ascii.OpenSquare) return inArray('array');
  const first = json.at;
  let isCollection = false;
  let mayWrap = true;
  for (let more = json.peek() >= 0 && json.firstKey(); more; more = json.nextKey()) {
    if (json.is('features')) return inArray('collection');
    mayWrap &&= !json.is('geometry') && !json.is('properties');
    if (mayWrap && WRAPPERS.test(json.text()) && holdsRecords(json)) return inArray('collection');
    const isType = json.is('type');
    json.skipValue();
    isCollection ||= isType && json.is('FeatureCollection');
    if (isType && json.is('Topology')) throw new Malformed('this is TopoJSON, whose format is topojson');
  }
  if (isCollection) throw new Malformed('the collection has no "features"');
  const object = json.bytes.subarray(first, json.at);
  const isOneLine = !object.includes(Ascii.LineFeed) && !object.includes(Ascii.Return);
  const rest = json.bytes.subarray(json.at, json.end);
  if (!isOneLine || /^[ \t]*\{/.test(rest.toString('latin1', 0, 64)))
    return { layout: { container: 'sequence' }, start: offset + first };
  return { layout: { container: 'lines', lineEnd: lineEndOf(rest) }, start: offset };
}

function firstFields(file: InputFile, start: number): Field[] | undefined {
  const window = new TextWindow(file, start);
  for (const json = new JsonCursor(); ; ) {
    const fields = sampleFields(json.moveTo(window.bytes, 0, window.length));
    // The first record may be longer than the window.
    const isCut = json.at + 16 >= window.length && !window.endsFile && fields?.some(({ texts }) => texts.length === 0);
    if (!isCut || fields?.some(({ texts }) => texts.length > 1) || !window.advance(0)) return fields;
  }
}

/** True if the value at the cursor is an array of features, or of records with a geometry. */
function holdsRecords({ bytes, at, end }: JsonCursor): boolean {
  const json = new JsonCursor().moveTo(bytes, at, end);
  if (!json.take(Ascii.OpenSquare) || json.peek() !== Ascii.OpenCurly) return false;
  const fields = sampleFields(json);
  return !fields || groupsWithGeometry(fields).length > 0;
}

/** GeoJSON from before 2016 may name another CRS: before its features, after them, or as PostGIS does in each geometry. */
function statedCrs(file: InputFile, { container }: Layout, start: number): string | undefined {
  const head = file.read(0, Math.min(start + 4096, 1 << 20)).toString();
  const tail = container === 'collection' ? file.read(Math.max(start, file.size - 1024), 1024).toString() : '';
  const [, name] =
    /"crs"\s*:\s*\{[^{}]*"properties"\s*:\s*\{[^{}]*?"(?:name|code)"\s*:\s*"?((?<=")[^"]+|\d+)/.exec(head + tail) ?? [];
  // As in GDAL, GeoJSON's own name for longitude and latitude means EPSG:4326.
  return name && nameCrs(name) === LON_LAT && !name.endsWith('4979') ? LON_LAT : name;
}

function lineEndOf(text: Buffer): number {
  return text.includes(Ascii.Return) && !text.includes(Ascii.LineFeed) ? Ascii.Return : Ascii.LineFeed;
}

/** Counts the geometry's key at a few places in the file. */
function estimateFeatures(file: InputFile, key = 'geometry'): number {
  const texts = Array.from({ length: 8 }, (_, probe) =>
    file.read(Math.floor((file.size * probe) / 8), 1 << 15).toString('latin1'),
  );
  const text = texts.join('');
  return Math.ceil((file.size * Math.max(1, text.split(`"${key}"`).length - 1)) / text.length);
}
