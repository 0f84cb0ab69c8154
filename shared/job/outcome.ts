// What a job makes of its matches, and the form in which that leaves a thread.

import { INT64 } from '../table/data-type.js';
import type { Schema } from '../table/schema.js';
import type { Output } from './choices.js';
import type { CellSource, Grouping } from './refinement.js';

/** The file that a client makes of a result. */
export interface OutputFormat {
  format: string;
  escapeFormulas: boolean;
  ordered: boolean;
  /** As in WriterOptions. */
  zoned?: number[];
}

export interface OutputEncoding extends OutputFormat {
  schema: Schema;
}

/** In a file, pairs have the columns `left` and `right` before those of their batches. */
export function encodingOf(format: OutputFormat, schema: Schema, output: Output): OutputEncoding {
  if (output !== 'pairs') return { ...format, schema };
  return {
    ...format,
    schema: { columns: ['left', 'right', ...schema.columns], types: [INT64, INT64, ...schema.types] },
  };
}

/** How result rows leave a thread. */
export interface Packing {
  output: Output;
  /** Given if they go straight to a file that this process writes. */
  encoding?: OutputEncoding;
}

/** The folder that a job writes. */
export interface JobFolder {
  /** An absolute path, or an s3:// or cluster:// URL. It ends in a slash. */
  location: string;
  /** The job's id, which is the same for all its coordinators. */
  owner: string;
}

/** What an attempt needs to know to write its rows. */
export interface PartWriting extends JobFolder {
  encoding: OutputEncoding;
  partBytes: number;
  /** Absent if the rows may be written as they come. With `across`, other attempts have rows that lie between them. */
  sorts?: 'within' | 'across';
}

/** What becomes of a job's matches. */
export interface Outcome extends Packing {
  job: string;
  /** The cells of a joined row, if the output or its groups need any. */
  cells?: CellSource[];
  grouping?: Grouping;
  /** Given if the result is a folder of parts. */
  parts?: PartWriting;
}
