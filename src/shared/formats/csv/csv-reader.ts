// Tables with a header, as in RFC 4180.
import { BadInputError } from '../../errors.js';
import { chooseGeometry, crsOfColumns, geometryCandidates, type Sight } from '../geometry-columns.js';
import type { InputFile } from '../input-file.js';
import type { Reader, ReadOptions } from '../reader.js';
import { afterLineEnd } from '../text/ascii.js';
import { cutText, estimateLines, scanText, textStart } from '../text/text-splits.js';
import { TextWindow } from '../text/text-window.js';
import { WKT_START } from '../wk/wkt-parser.js';
import { type CsvLayout, CsvParser } from './csv-parser.js';
import { CsvRow } from './csv-row.js';

const DELIMITERS = [...',;\t|'].map((character) => character.charCodeAt(0));

interface Header {
  delimiter: number;
  columns: string[];
  /** The position and the line of the first row. */
  start: number;
  line: number;
  sight: Sight;
}

export const reader: Reader<CsvLayout> = {
  open(file, options) {
    const { delimiter, columns, start, line, sight } = findHeader(file, options);
    const { coordinates, warnings } = chooseGeometry(file.name, columns, options, sight);
    const estimatedRows = estimateLines(file, start);
    return {
      columns,
      types: columns.map(() => 'text'),
      geometry: {
        hasShapes: coordinates.length === 1,
        isColumn: true,
        bytes: coordinates.length === 1 ? file.size / 4 : 0,
      },
      crs: crsOfColumns(columns, coordinates),
      splits: cutText(file, { format: 'csv', start, firstPlace: line, layout: { delimiter, columns, coordinates } }),
      estimatedRows,
      cellBytes: columns.map(() => (file.size - start) / (estimatedRows || 1) / columns.length),
      warnings,
    };
  },

  scan: (file, split, sink) => scanText(file, split, new CsvParser(split.layout), sink),
};

/** The delimiter is the one that reveals a geometry, or else the one that makes the most columns. */
function findHeader(file: InputFile, { geometry }: ReadOptions): Header {
  const window = new TextWindow(file, textStart(file));
  const headers = DELIMITERS.flatMap((delimiter) => readHeader(window, delimiter) ?? []);
  if (headers.length === 0) {
    throw new BadInputError(`${file.name} has no header row. A table starts with the names of its columns.`);
  }
  headers.sort((a, b) => b.columns.length - a.columns.length);
  return headers.find(({ columns, sight }) => geometryCandidates(columns, geometry, sight).length > 0) ?? headers[0];
}

function readHeader({ bytes, length, offset, endsFile }: TextWindow, delimiter: number): Header | undefined {
  const row = new CsvRow(delimiter);
  for (let at = 0, line = 1; at < length; ) {
    const end = row.read(bytes, at, length);
    if (row.damage || (end + 1 >= length && !endsFile)) break;
    at = Math.min(length, afterLineEnd(bytes, end));
    line += 1 + row.innerBreaks;
    if (row.isBlankFrom(bytes, 0)) continue;
    const columns = Array.from({ length: row.cells }, (_, cell) => row.text(bytes, cell).trim());
    return { delimiter, columns, start: offset + at, line, sight: lookAtRows(row, bytes, at, length) };
  }
  return undefined;
}

function lookAtRows(row: CsvRow, bytes: Buffer, start: number, length: number): Sight {
  const withShapes = new Set<number>();
  for (let at = start, rows = 0; at < length && rows < 100; rows++) {
    at = afterLineEnd(bytes, row.read(bytes, at, length));
    for (let cell = 0; cell < row.cells; cell++) {
      if (WKT_START.test(bytes.toString('latin1', row.from[cell], Math.min(row.to[cell], row.from[cell] + 64))))
        withShapes.add(cell);
    }
  }
  return (column) => withShapes.has(column);
}
