// Ends the rows of a split with the geometry that its columns hold.

import { Draft, Malformed } from '../../geometry/draft.js';
import { quote } from '../../shared/errors.js';
import type { Side } from '../../shared/job/side.js';
import { arrayOf, copyBytes } from '../../shared/table/bytes.js';
import { type Column, isNull, ValueKind } from '../../shared/table/column.js';
import { DOUBLE, GEOMETRY, isSameType } from '../../shared/table/data-type.js';
import { ColumnBuilder } from '../columns/column-builder.js';
import type { Room } from '../columns/room.js';
import { numberAt, textAt, wholeAt } from '../columns/values.js';
import { emitShape, type RowSink } from '../reader.js';
import { checkSrid, readShapeText } from '../shape-text.js';
import { plainNumber } from '../text/local-numbers.js';
import { WkbParser, WkbWriter } from '../wk/wkb.js';
import { flatPointsAsWkb, nativeReaderOf } from './native-shapes.js';

/** How a column holds shapes. */
export interface ShapeSource {
  /** `text`, `WKB` or a native encoding. */
  encoding: string;
  /** What its first shape states, where the file itself states no CRS. */
  srid?: number;
  side: Side;
}

const [wkb, wkbWriter] = [new WkbParser(), new WkbWriter()];

export function emitShapes(column: Column, { encoding, srid, side }: ShapeSource, sink: RowSink): void {
  if (encoding === 'WKB' && isAllWkb(column)) {
    sink.allWkb(column, srid);
    return;
  }
  const points = encoding === 'point' && flatPointsAsWkb(column, sink.room);
  if (points) {
    sink.allWkb(points, srid);
    return;
  }
  const read = shapeReaderOf(column, encoding);
  let row = 0;
  const readRow = (): boolean => {
    const hasShape = read(row, sink.draft);
    if (hasShape) checkSrid(sink.draft, srid, side);
    return hasShape;
  };
  for (; row < column.length && !sink.stopped; row++) emitShape(sink, row, readRow);
}

/** For a column of shapes that is not the geometry. What is no valid shape stays the bytes that it was, if it has any. */
export function asWkb(column: Column, encoding: string, room: Room): Column {
  const { values, offsets, children } = column;
  const [draft, cells] = [new Draft(), new ColumnBuilder(GEOMETRY, room)];
  const read = shapeReaderOf(column, encoding);
  for (let row = 0; row < column.length; row++) {
    try {
      const bytes = read(row, draft) ? wkbWriter.write(draft) : undefined;
      if (bytes) cells.addBytes(ValueKind.Geometry, bytes, 0, bytes.length);
      else cells.addNull();
    } catch (error) {
      if (!(error instanceof Malformed) || !offsets || children) throw error;
      cells.addBytes(ValueKind.Binary, values, offsets[row], offsets[row + 1]);
    }
  }
  return cells.finish();
}

/** That of the first shape, or nothing if the column has only nulls. */
export function sridOf(column: Column, encoding: string): number | undefined {
  const draft = new Draft();
  const read = shapeReaderOf(column, encoding);
  for (let row = 0; row < column.length; row++) {
    if (isNull(column, row)) continue;
    try {
      read(row, draft);
    } catch (error) {
      if (!(error instanceof Malformed)) throw error;
    }
    return draft.srid;
  }
  return undefined;
}

/** WKB starts with a byte order. Some programs write text without saying so. */
function isAllWkb(column: Column): boolean {
  const { type, length, values, offsets } = column;
  if (type.kind !== 'binary' || !offsets) return false;
  for (let row = 0; row < length; row++)
    if (offsets[row] === offsets[row + 1] ? !isNull(column, row) : values[offsets[row]] > 1) return false;
  return true;
}

/** What it returns reads a row into the draft, and is false if the row has no shape. */
function shapeReaderOf(column: Column, encoding: string): (row: number, draft: Draft) => boolean {
  const { values, offsets, children } = column;
  const readNative = encoding !== 'text' && encoding !== 'WKB' && nativeReaderOf(column, encoding);
  // A number in text needs a byte after it that is no digit, so text is read from a copy.
  let text = Buffer.alloc(0);
  return (row, draft) => {
    if (isNull(column, row)) return false;
    if (readNative) {
      readNative(row, draft.clear());
      return true;
    }
    if (!offsets || children) throw new Malformed('the geometry is neither text nor WKB');
    const [from, to] = [offsets[row], offsets[row + 1]];
    if (from < to && values[from] <= 1) return wkb.parse(values, from, to, draft) === draft;
    if (text.length <= to - from) text = Buffer.allocUnsafeSlow(2 * (to - from) + 1);
    text[copyBytes(values, from, to, text, 0)] = 0;
    return readShapeText(text, 0, to - from, draft);
  };
}

/** Of two columns for points, or four for rectangles. */
export function emitBoxes(columns: Column[], names: string[], sink: RowSink): void {
  const faults = new Map<number, string>();
  const numbers = columns.map((column, i) => numbersOf(column, names[i], faults, sink.room));
  const [xmin, ymin, xmax = xmin, ymax = ymin] = numbers;
  for (let row = 0; row < columns[0].length && !sink.stopped; row++) {
    // Data frames write NaN for a number that is missing.
    let blanks = 0;
    for (let i = 0; i < numbers.length; i++) if (Number.isNaN(numbers[i][row])) blanks++;
    if (blanks === 0) sink.box(row, xmin[row], ymin[row], xmax[row], ymax[row]);
    else if (blanks === numbers.length && !faults.has(row)) sink.noGeometry();
    else sink.bad(row, faults.get(row) ?? 'some of the coordinates are missing and some are not');
  }
}

function numbersOf(column: Column, name: string, faults: Map<number, string>, room: Room): Float64Array {
  const { type, length, validity, values } = column;
  if (isSameType(type, DOUBLE) && !validity) return arrayOf(Float64Array, values);
  const numbers = room.array(Float64Array, length);
  for (let row = 0; row < length; row++) {
    if (isNull(column, row)) numbers[row] = NaN;
    else if (type.kind === 'float') numbers[row] = numberAt(column, row);
    else if (type.kind === 'int') numbers[row] = Number(wholeAt(column, row));
    else {
      const text = textAt(column, row).trim();
      numbers[row] = Number(plainNumber(text, undefined));
      if (Number.isNaN(numbers[row]) && text && text !== 'NaN')
        faults.set(row, `${quote(text)} in the column ${quote(name)} is not a decimal number`);
    }
  }
  return numbers;
}
