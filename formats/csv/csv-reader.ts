// Tables of text: RFC 4180, and what spreadsheets and people make of it.

import { formatCount } from '../../shared/runtime/sizes.js';
import { TEXT } from '../../shared/table/data-type.js';
import type { Reader } from '../reader.js';
import { cutText, estimateLines, rangesOfText, scanText } from '../text-files/text-splits.js';
import { findGeometry } from './csv-geometry.js';
import { findDecimalMark, findHeader } from './csv-header.js';
import { type CsvLayout, CsvParser } from './csv-parser.js';

export const reader: Reader<CsvLayout> = {
  open(file, options) {
    const header = findHeader(file, options);
    const { delimiter, columns, rows, titles } = header;
    const { coordinates, pairOrder, srid, crs, hasUnits, warnings } = findGeometry(file.name, header, options);
    const { start, line } = hasUnits ? rows[0].next : header;
    if (titles > 0)
      warnings.push(
        `${file.name}: ${formatCount(titles, 'row')} above the table ${titles > 1 ? 'were' : 'was'} taken for a title.`,
      );
    if (
      /[\r\n]"?(grand )?totals?:?"?[,;\t|][^\r\n]*\s*$/i.test(file.read(Math.max(0, file.size - 1024), 1024).toString())
    ) {
      warnings.push(`${file.name}: its last row looks like a total, and is joined as a row.`);
    }
    const hasShapes = coordinates.length === 1 && !pairOrder;
    const decimal = options.decimal ?? findDecimalMark(header, coordinates, crs !== undefined);
    const layout = {
      delimiter,
      columns,
      coordinates,
      pairOrder,
      srid: options.crs && !srid ? undefined : srid,
      decimal,
      isSpaced: header.isSpaced,
      side: options.side,
    };
    const estimatedRows = estimateLines(file, start);
    return {
      columns,
      types: columns.map(() => TEXT),
      geometry: { hasShapes, isColumn: true, bytes: hasShapes ? file.size / 4 : 0 },
      crs,
      decimal,
      splits: cutText(file, { format: 'csv', start, firstPlace: line, layout }),
      estimatedRows,
      cellBytes: columns.map(() => (file.size - start) / (estimatedRows || 1) / columns.length),
      warnings,
    };
  },

  rangesOf: rangesOfText,
  scan: (file, split, sink) => scanText(file, split, new CsvParser(split.layout), sink),
};
