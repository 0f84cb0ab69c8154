import { type Draft, Malformed } from '../geometry/draft.js';
import type { Covered, FileSplit, Layer, Split } from '../shared/job/layer.js';
import type { Side } from '../shared/job/side.js';
import type { InputSpec } from '../shared/job/spec.js';
import type { Column } from '../shared/table/column.js';
import type { DataType } from '../shared/table/data-type.js';
import type { ColumnBuilder } from './columns/column-builder.js';
import type { Room } from './columns/room.js';
import type { InputFile } from './sources/input-file.js';
import type { ByteRange } from './sources/remote-bytes.js';

export interface ReadOptions extends Omit<InputSpec, 'source'> {
  side: Side;
  /** False if the job reads nothing but the geometry. */
  needsCells?: boolean;
  /** The dotted names in the input's filter, if it has one. A reader may give its splits summaries of those columns. */
  filtered?: string[];
  /** True if summaries should say where the rows are, as far as the file tells. */
  wantsBoxes?: boolean;
  /** How many files the input has. */
  files?: number;
}

/**
 * Takes a split's rows. A reader of rows adds the kept cells of each, then makes one of the calls that end a row.
 * A reader of columns makes only those calls, or one of the `all` calls, and hands over its columns whole.
 */
export interface RowSink {
  /** The columns to keep, in rising order, and the builder of each. A cell that a row leaves out is null. */
  readonly keep: number[];
  readonly cells: ColumnBuilder[];
  /** Memory for columns, which lasts as long as the scan. */
  readonly room: Room;
  /** True after a bad row that may not be skipped. */
  readonly stopped: boolean;
  /** True if only the columns are wanted. The reader adds their names to `columns`, and tells each value's type. */
  readonly surveys: boolean;
  readonly columns: string[];
  found(column: number, type: DataType | undefined): void;
  /** Where the reader puts a geometry before it calls `shape`. */
  readonly draft: Draft;
  shape(place: number): void;
  box(place: number, xmin: number, ymin: number, xmax: number, ymax: number): void;
  noGeometry(): void;
  bad(place: number, cause: string, skippable?: boolean): void;
  /** Shared memory for the boxes of a split whose rows are known beforehand. */
  roomFor(rows: number): Float64Array;
  /** All rows at once, unchecked, on shared memory. Their bounds are their columns. */
  allBoxes(boxes: Float64Array): void;
  /** Ends a row with the geometry in `bytes[from..to)`, which is WKB of any dialect, and unchecked. */
  wkb(place: number, bytes: Uint8Array, from: number, to: number): void;
  /** Ends all rows at once with a column of such WKB. `srid` is as in `checkSrid`. */
  allWkb(column: Column, srid: number | undefined): void;
  /** The kept columns of all rows, in place of `cells`. */
  allColumns(columns: Column[]): void;
}

/** Each method may throw Malformed, if the whole file is. */
export interface Reader<Layout = unknown> {
  open(file: InputFile, options: ReadOptions): Layer<FileSplit> | Promise<Layer<FileSplit>>;
  scan(file: InputFile, split: Split<Layout>, sink: RowSink): Covered | Promise<Covered>;
  /** The bytes that a scan which keeps these columns will read. Those of a file on a server are fetched before it. */
  rangesOf?(file: InputFile, split: Split<Layout>, keep: number[]): ByteRange[] | Promise<ByteRange[]>;
  /** The bytes that `rangesOf` looks at, in a file of this size. */
  indexRangesOf?(split: Split<Layout>, size: number): ByteRange[];
}

/** Ends a row with the geometry that `read` puts in the sink's draft. `read` returns false if there is none. */
export function emitShape(sink: RowSink, place: number, read: () => boolean): void {
  try {
    if (read()) sink.shape(place);
    else sink.noGeometry();
  } catch (error) {
    if (!(error instanceof Malformed)) throw error;
    sink.bad(place, error.cause);
  }
}

/** Goes through a split that counts in features. What `read` throws leaves the next feature in doubt. */
export function scanFeatures(
  { start, end }: Split,
  sink: RowSink,
  read: (row: number, place: number) => void,
): Covered {
  for (let row = start; row < end && !sink.stopped; row++) {
    try {
      read(row, row - start);
    } catch (error) {
      if (!(error instanceof Malformed)) throw error;
      sink.bad(row - start, error.cause, false);
    }
  }
  return { begin: start, next: end, places: end - start };
}
