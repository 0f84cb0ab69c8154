import { quote } from '../../errors.js';
import { Malformed } from '../../geometry/draft.js';
import { CellKind } from '../../records.js';
import type { RowSink } from '../reader.js';
import { Ascii, isLineEnd, skipBlanks } from '../text/ascii.js';
import { readDecimal } from '../text/decimal.js';
import type { RowParser } from '../text/text-splits.js';
import { WktParser } from '../wk/wkt-parser.js';
import { CsvRow, Quoting } from './csv-row.js';

export interface CsvLayout {
  delimiter: number;
  columns: string[];
  /** The column of shapes, those of x and y, or those of the four bounds. */
  coordinates: number[];
}

/** Turns the rows of a table into boxes and cells. */
export class CsvParser implements RowParser {
  private readonly layout: CsvLayout;
  private readonly row: CsvRow;
  private readonly wkt = new WktParser();

  constructor(layout: CsvLayout) {
    this.layout = layout;
    this.row = new CsvRow(layout.delimiter, layout.coordinates.length > 1 ? layout.coordinates : []);
  }

  get innerBreaks(): number {
    return this.row.innerBreaks;
  }

  read(bytes: Buffer, at: number, length: number): number {
    return this.row.read(bytes, at, length);
  }

  emit(bytes: Buffer, line: number, sink: RowSink): void {
    const { row } = this;
    const { columns, coordinates } = this.layout;
    const isPlain = row.plainNumbers === coordinates.length && row.cells === columns.length && !row.damage;
    if (!isPlain && this.isEmptyRow(bytes)) return;
    if (sink.keep.length > 0) this.writeCells(bytes, sink);
    if (!isPlain && !this.readUntidy(bytes, line, sink)) return;
    const { numbers } = row;
    const high = coordinates.length - 2;
    sink.box(line, numbers[0], numbers[1], numbers[high], numbers[high + 1]);
  }

  /** If the first quote that tells anything closes a cell, the window starts inside that cell. */
  guessOutsideCell(bytes: Buffer, length: number): number {
    const text = bytes.subarray(0, length);
    const isEdge = (byte: number): boolean => byte === this.layout.delimiter || isLineEnd(byte);
    for (let at = text.indexOf(Ascii.Quote, 1); at > 0; at = text.indexOf(Ascii.Quote, at + 1)) {
      const [before, after] = [bytes[at - 1], bytes[at + 1]];
      if (before !== Ascii.Quote && after !== Ascii.Quote && isEdge(before) !== isEdge(after))
        return isEdge(after) ? at : 0;
    }
    return 0;
  }

  /** Blank lines and a spreadsheet's empty rows are no rows. In a table of only coordinates, `,` is a row. */
  private isEmptyRow(bytes: Buffer): boolean {
    const { columns, coordinates } = this.layout;
    const { row } = this;
    return !row.damage && (row.cells === 1 || columns.length > coordinates.length) && row.isBlankFrom(bytes, 0);
  }

  private writeCells(bytes: Buffer, { keep, cells }: RowSink): void {
    const { row } = this;
    for (const column of keep) {
      const quoting = row.quoting[column];
      if (column >= row.cells || (quoting === Quoting.None && row.from[column] === row.to[column])) {
        cells.nullCell();
      } else if (quoting === Quoting.QuotedWithEscapes) {
        const text = Buffer.from(
          bytes.toString('latin1', row.from[column], row.to[column]).replaceAll('""', '"'),
          'latin1',
        );
        cells.cell(CellKind.Text, text, 0, text.length);
      } else {
        cells.cell(CellKind.Text, bytes, row.from[column], row.to[column]);
      }
    }
  }

  private readShape(bytes: Buffer, line: number, sink: RowSink): void {
    const [column] = this.layout.coordinates;
    const [from, to] = [this.row.from[column], this.row.to[column]];
    if (skipBlanks(bytes, from) >= to) {
      sink.noGeometry();
      return;
    }
    try {
      this.wkt.parse(bytes, from, to, sink.draft);
      sink.shape(line);
    } catch (error) {
      if (!(error instanceof Malformed)) throw error;
      sink.bad(line, error.cause);
    }
  }

  /** Returns true if the row's coordinates are now read. If not, it has ended the row. */
  private readUntidy(bytes: Buffer, line: number, sink: RowSink): boolean {
    const { row } = this;
    const { columns, coordinates } = this.layout;
    let fault = row.damage;
    if (row.cells <= Math.max(...coordinates) || !row.isBlankFrom(bytes, columns.length)) {
      fault ??= `the row has ${row.cells} cell${row.cells === 1 ? '' : 's'} and the header has ${columns.length}`;
    }
    if (coordinates.length === 1 && !fault) {
      this.readShape(bytes, line, sink);
      return false;
    }
    let blanks = 0;
    for (let place = 0; place < coordinates.length && !fault; place++) {
      const column = coordinates[place];
      const from = skipBlanks(bytes, row.from[column]);
      if (from >= row.to[column]) {
        blanks++;
        continue;
      }
      const end = readDecimal(bytes, from, row.numbers, place);
      if (end === from || skipBlanks(bytes, end) < row.to[column]) {
        fault = `${quote(row.text(bytes, column))} in the column ${quote(columns[column])} is not a decimal number`;
      }
    }
    if (!fault && blanks === 0) return true;
    if (!fault && blanks === coordinates.length) sink.noGeometry();
    else sink.bad(line, fault ?? 'some of the coordinates are blank and some are not', !row.damage);
    return false;
  }
}
