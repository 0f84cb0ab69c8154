// An opened input, and the splits that it is read in.

import type { Reading } from '../expression/condition.js';
import type { DataType } from '../table/data-type.js';
import type { StatedCrs } from '../table/schema.js';
import type { Box } from './box.js';
import type { DecimalMark } from './choices.js';
import type { Side } from './side.js';

/** What a file needs before it can be read. Each step makes a temporary copy. */
export type Step =
  | { kind: 'download' }
  | { kind: 'gunzip' }
  /** `layer` is what remains of the user's choice for the member itself. */
  | { kind: 'unzip'; member: string; companions: Record<string, string>; layer?: string }
  | { kind: 'decode'; encoding: string }
  | { kind: 'convert'; format: string; options: ConvertOptions };

export interface ConvertOptions {
  side: Side;
  layer?: string;
  geometry?: string[];
  decimal?: DecimalMark;
}

/** Which bytes a file had when it was opened. Every worker must find the same. */
export interface FileVersion {
  size: number;
  /** A server's ETag or Last-Modified. With it, the file is read by ranges. */
  validator?: string;
  /** Without one, a checksum: of this many of its blocks, or else of all of it. */
  digest?: number;
  blocks?: number;
  /** The worker of a cluster that found it so. */
  worker?: string;
}

export interface NamedFile {
  /** What every worker of the job finds the file by. */
  file: string;
  /** Its name in messages. */
  name: string;
  /** The files that belong to it, by their role. */
  companions?: Record<string, string>;
  /** Of a URL or a file under a data root: its own under '', and those of its companions under their roles. */
  versions?: Record<string, FileVersion>;
  steps?: Step[];
}

/** A piece of an input that one thread can scan by itself. */
export interface Split<Layout = unknown> extends NamedFile {
  format: string;
  /** The split has the rows that start in `start..end`. Text counts in bytes, and other formats in rows or groups of them. */
  start: number;
  end: number;
  /** True if `start` may lie inside a row, so that the scan has to guess where the next one begins. */
  guessed: boolean;
  /** For messages: the word for a place in the input, and the number of the split's first place, if it is known. */
  unit: 'line' | 'row' | 'feature';
  firstPlace?: number;
  /** The place of each of the file's columns among the layer's, unless the two have the same. */
  columnPlaces?: number[];
  /** The layer's last columns, if they come from the file's path: the first one's place, and their values. */
  pathCells?: { from: number; values: (string | null)[] };
  /** Of all its parts, in order, if they were asked for and the format counts in rows. A scan does not get them. */
  summaries?: RowsSummary[];
  /** The rows between the last split and this one, which are left unread. */
  rowsBefore?: number;
  /** What the reader learned when it opened the input, as plain JSON. */
  layout: Layout;
}

/** What a file says of some rows without their being read. */
export interface RowsSummary {
  start: number;
  end: number;
  fields: FieldSummary[];
  /**
   * It holds all their vertices, but for a rounding to 32 bits. If its west is greater than its east, it crosses the
   * antimeridian. It is the empty box if no row has a geometry.
   */
  box?: Box;
}

/** The part of an input that a job does not read. */
export interface Unread {
  /** Without the rows of files that do not say how many they have. */
  rows: number;
  /** The files of which no row is read. */
  files: number;
  /** Of the whole input, from 0 to 1. */
  share: number;
}

export const NOTHING_UNREAD: Unread = Object.freeze({ rows: 0, files: 0, share: 0 });

/** Of a column, or of a field of a struct. A flag that is false tells nothing. */
export interface FieldSummary {
  path: string[];
  hasNoNulls: boolean;
  hasOnlyNulls: boolean;
  /** No value lies outside them, when it is read in this way. */
  bounds?: { min: string; max: string; reading: Reading };
}

/** A reader cuts one file, and need not say which. */
export type FileSplit<Layout = unknown> = Omit<Split<Layout>, keyof NamedFile>;

/** An opened input. */
export interface Layer<Part = Split> extends StatedCrs {
  columns: string[];
  types: DataType[];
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
  /** The decimal mark of its text, where that is known. */
  decimal?: DecimalMark;
  /** True if it is one of the layers that its file may have. */
  hasLayers?: boolean;
  splits: Part[];
  /** What has been taken out of those. The sizes are of what is left. */
  unread?: Unread;
  estimatedRows: number;
  /** About how many bytes each column takes in one row. */
  cellBytes: number[];
  /** What the user should know about how the input was read. */
  warnings: string[];
}

/** The stretch that a scan really covered. */
export interface Covered {
  begin: number;
  next: number;
  /** Its number of lines or rows. */
  places: number;
}
