// The tasks that open and scan inputs, and their answers. A task's `job` is the key that workers know it by.

import type { Condition } from '../expression/condition.js';
import type { DataType } from '../table/data-type.js';
import type { BadRowPolicy } from './choices.js';
import type { Footprint } from './footprint.js';
import type { Covered, Split } from './layer.js';
import type { Shaping, ShiftQuality } from './refinement.js';
import type { Side } from './side.js';
import type { InputSpec, Source } from './spec.js';
import type { Statistics } from './statistics.js';

export interface OpenTask {
  job: string;
  side: Side;
  input: InputSpec;
  /** False if the job reads nothing but the geometry. */
  needsCells: boolean;
  /** The dotted names in the input's filter, if it has one. */
  filtered?: string[];
  /** True if rows may be skipped for where they lie. */
  wantsBoxes?: boolean;
}

/** Only the rows that meet the condition take part. */
export interface RowFilter {
  condition: Condition;
  /** The columns that it names, and their types. */
  columns: number[];
  types: DataType[];
}

export interface ScanTask {
  job: string;
  side: Side;
  source: Source;
  /** The split's place in its side. */
  index: number;
  split: Split;
  /** The columns whose cells the output needs. Without it, no columns are kept. */
  keep?: number[];
  /** The type of each. */
  types?: DataType[];
  /** True if the geometry is to be one more cell, after those. */
  keepsGeometry?: boolean;
  /** The names of the layer's columns, where a survey found them. */
  columns?: string[];
  filter?: RowFilter;
  /** Without it, this is a survey: the scan only finds the split's columns. */
  shaping?: Shaping;
  /**
   * The worker keeps the rows until the job ends (`all` in memory while there is room, `spilled` out of it),
   * only until they have been streamed, or not at all.
   */
  keeping: 'all' | 'spilled' | 'passing' | 'nothing';
  /** How many rows to draw for cutting ranges by bytes. */
  weighs?: number;
  /** True if the split may be scanned again, so that its checksum must cover all that was read. */
  checks: boolean;
  onBadRow: BadRowPolicy;
  /** One row in this many goes into the sample. */
  sampleEvery: number;
  /** If set, the report has a `cover` of at most this many boxes. */
  coverBoxes?: number;
}

/** Bare boxes that are at hand come from their input as fast as from the temporary folder. */
export function isCheapToReadAgain({ source, split, shaping }: ScanTask): boolean {
  return split.format === 'f64' && !shaping?.reprojection && source.kind !== 'url';
}

export interface BadRow {
  /** Its line or row within the split, from 0. */
  place: number;
  cause: string;
  /** False if the rows after it cannot be told apart, so that skipping it would lose them. */
  skippable: boolean;
}

export interface ScanReport extends Covered {
  statistics: Statistics;
  /** Boxes that hold all those of the rows. */
  cover?: Float64Array;
  /** The rows that failed the filter. The statistics leave them out. */
  dropped?: number;
  /** Of the boxes and the cells. It shows whether a second scan read the same. */
  checksum: number;
  /** The memory that the block takes. */
  bytes: number;
  footprint: Footprint;
  /** True if the worker has not kept the rows in memory. */
  isSpilled?: boolean;
  skipped: number;
  stopped: boolean;
  /** The row that stopped the scan, or else the first that was skipped. */
  badRow?: BadRow;
  /** The rows that lost a part in reprojection. */
  unplaced: number;
  shift?: ShiftQuality;
  /** The rows that are drawn across the antimeridian, and so have a box on each side of it. */
  straddling: number;
  /** The rows with an edge that spans more than 180 degrees of longitude. */
  jumping: number;
  /** Those of the geometries that it kept as cells. */
  wkbTypes: number[];
  /** What a survey found. */
  found?: { name: string; type?: DataType }[];
}

/** It is the same for two scans of a split if they read the same. */
export function fingerprint({ begin, next, checksum, statistics }: ScanReport): string {
  return [begin, next, checksum, statistics.rows].join();
}

/** A split that has been scanned, with all that another worker needs to read it too. */
export interface KnownSplit {
  scan: ScanTask;
  fingerprint: string;
  firstRow: number;
}

/** Where a scanned split is, and where its rows lie in their side. */
export interface Holding {
  index: number;
  /** The address of the worker. */
  worker: string;
  firstRow: number;
}
