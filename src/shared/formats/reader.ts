import type { ColumnType } from '../column-types.js';
import type { Draft } from '../geometry/draft.js';
import type { Side } from '../job.js';
import type { RecordWriter } from '../records.js';
import type { InputFile } from './input-file.js';

/** A piece of an input that one thread can scan by itself. */
export interface Split<Layout = unknown> {
  /** Its file: what a worker finds it by, and its name in messages. */
  file: string;
  name: string;
  format: string;
  /** The split has the rows that start in `start..end`. Text counts in bytes, and columns of boxes in rows. */
  start: number;
  end: number;
  /** True if `start` may lie inside a row, so that the scan has to guess where the next one begins. */
  guessed: boolean;
  /** For messages: the word for a place in the input, and the number of the split's first place, if it is known. */
  unit: 'line' | 'row' | 'feature';
  firstPlace?: number;
  /** What the reader learned when it opened the input, as plain JSON. */
  layout: Layout;
}

/** A reader cuts one file, and need not say which. */
export type FileSplit<Layout = unknown> = Omit<Split<Layout>, 'file' | 'name'>;

/** An opened input. */
export interface Layer<Piece = Split> {
  columns: string[];
  types: ColumnType[];
  /** True if the columns are known only once every row has been seen. */
  needsSurvey?: boolean;
  geometry: {
    /** False if each row is a point or a rectangle that its box tells. */
    hasShapes: boolean;
    /** True if it comes from columns that the output can have. */
    isColumn: boolean;
    /** About what its shapes take in all. */
    bytes: number;
  };
  crs?: string;
  splits: Piece[];
  estimatedRows: number;
  /** About how many bytes each column takes in one row's record. */
  cellBytes: number[];
  /** What the user should know about how the input was read. */
  warnings: string[];
}

export interface ReadOptions {
  side: Side;
  geometry?: string[];
}

/** Takes a split's rows. For each, the reader writes the kept cells, then makes one of the calls that end a row. */
export interface RowSink {
  /** The columns to keep, in rising order, and where their cells go. */
  readonly keep: number[];
  readonly cells: RecordWriter;
  /** True after a bad row that may not be skipped. */
  readonly stopped: boolean;
  /** True if only the columns are wanted. The reader adds their names to `columns`, and tells each value's type. */
  readonly surveys: boolean;
  readonly columns: string[];
  found(column: number, type: ColumnType | undefined): void;
  /** Where the reader puts a geometry before it calls `shape`. */
  readonly draft: Draft;
  shape(place: number): void;
  box(place: number, xmin: number, ymin: number, xmax: number, ymax: number): void;
  noGeometry(): void;
  bad(place: number, cause: string, skippable?: boolean): void;
  /** All rows at once, unchecked, on shared memory. Their bounds are their columns. */
  allBoxes(boxes: Float64Array): void;
}

/** The stretch that a scan really covered. */
export interface Covered {
  begin: number;
  next: number;
  /** Its number of lines or rows. */
  places: number;
}

export interface Reader<Layout = unknown> {
  open(file: InputFile, options: ReadOptions): Layer<FileSplit> | Promise<Layer<FileSplit>>;
  scan(file: InputFile, split: Split<Layout>, sink: RowSink): Covered | Promise<Covered>;
}
