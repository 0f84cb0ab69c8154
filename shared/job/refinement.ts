// How rows match and what becomes of the matches, as the coordinator works it out from a job and its inputs.

import type { PairConditions } from '../expression/condition.js';
import type { DataType } from '../table/data-type.js';
import type { Aggregate, DecimalMark, How, Measure, Predicate } from './choices.js';
import type { Side } from './side.js';

export interface Reprojection {
  from: string;
  to: string;
  /** For distances on the ground: adds vertices, so that edges stay where they were in their own coordinates. */
  followsEdges?: boolean;
  /** True if the other input gets the same datum shift, whose error then moves no shape against another. */
  isShiftShared?: boolean;
}

/** The worst of the datum shifts that were made. It is empty if none is worth a warning. */
export interface ShiftQuality {
  /** The accuracy that the EPSG states. */
  metres?: number;
  isUnrated?: boolean;
  /** True if the datums differ, and no shift is known. */
  isMissing?: boolean;
}

/** The column that gives each row its radius, which is the distance within which it matches. */
export interface RadiusColumn {
  name: string;
  /** Its place in its input. */
  column: number;
  type: DataType;
  decimal?: DecimalMark;
  /** What its numbers are multiplied by. */
  scale: number;
}

/** How a scan makes the boxes and the shape of a row. */
export interface Shaping {
  /** True if a row is to be taken for its bounding box. */
  boxesOnly: boolean;
  /** False if the boxes tell all that the join needs. */
  keepsShapes: boolean;
  reprojection?: Reprojection;
  /** How far boxes grow on every side. */
  reach?: number;
  /** If `reach` is set too, each row's boxes grow further by its radius. */
  radius?: RadiusColumn;
  /**
   * Set if longitudes wrap, and nothing is measured on the ground. A row that lies wholly beyond the antimeridian is
   * moved by a turn, unless a distance needs it as it is written.
   */
  wraps?: 'moving' | 'as-written';
  /** True if the input's own CRS has longitudes and latitudes. */
  isGeographic?: boolean;
  /** Set if distances are on the ground: whether the coordinates are known to be degrees, or only taken for them. */
  ground?: 'known' | 'assumed';
  /** True if it is only overlaps that are measured on the ground. */
  isGroundForSizes?: boolean;
}

/** What decides whether two rows match, once their boxes meet. */
export interface Refinement {
  predicate: Predicate;
  distance?: number;
  /** The side whose rows have distances of their own. They are used in place of `distance`, which is then 0. */
  radiusSide?: Side;
  ground: boolean;
  wraps?: boolean;
  nearest?: number;
  /** True if the rows that are as near as the last of those match too. */
  keepsTies?: boolean;
  /** True if a row is no neighbour of one with an equal shape. */
  exclusive?: boolean;
  /** False if the sweep has already decided. */
  tests: boolean;
  /** What each match needs to have measured, if anything. */
  measures?: Measure[];
  /** True if overlaps are in square metres or metres. */
  sizesOnGround?: boolean;
  /** True if a left row keeps only the match with the largest overlap. */
  largestOverlap?: boolean;
  /** In a self join, true if (a, b) and (b, a) are two results. */
  bothWays: boolean;
  on?: PairConditions;
  how: How;
}

/** A cell of a joined row: its place among the columns that a side keeps, or a measure of the pair. */
export interface CellSource {
  side: Side | Measure;
  cell: number;
  type: DataType;
}

/** Whose shape a group gets from its first row. */
export interface GroupShape {
  side: Side;
  /** True if no group gets one unless each has at most one row of that side. */
  needsOneRow: boolean;
  /** True if every worker holds that side. Its shapes are then looked up at the end, and partial groups have none. */
  isHeld?: boolean;
}

/** Joined rows have the cells of their group's key, one for each aggregate, the weights, and last the shape. */
export interface Grouping {
  keys: number;
  /** `type` is that of the aggregate's column in the result, and `weight` is the place of its weight's cell. */
  aggregates: (Aggregate & Pick<CellSource, 'side'> & { decimal?: DecimalMark; type?: DataType; weight?: number })[];
  shape?: GroupShape;
  /** The output's cells, as places among the key, the count, the aggregates and the shape. */
  select: number[];
  /** True in a semi or an anti join, which has no pairs to count. */
  countsLoneRows: boolean;
}

/** True if the rows of a side may be results by themselves: unmatched ones, or the matched ones of a semi join. */
export function standsAlone(how: How, side: Side): boolean {
  return side === 'left' ? how !== 'inner' && how !== 'right' : how === 'right' || how === 'full';
}

/** True if an input's rows with no geometry can be results. A self join has one input for both sides. */
export function takesEmptyRows(how: How, side: Side, isSelfJoin: boolean): boolean {
  return standsAlone(how, side) || (isSelfJoin && standsAlone(how, 'right'));
}

export function isSymmetric(predicate: Predicate): boolean {
  return !['contains', 'within', 'covers', 'covered-by', 'contains-properly'].includes(predicate);
}

/** False if the result has the left's rows alone. */
export function hasPairs(how: How): boolean {
  return how !== 'semi' && how !== 'anti';
}

/** True if some of these measures need the size of what two shapes share. */
export function needsOverlap(measures: Measure[] = []): boolean {
  return measures.some((name) => name !== 'distance');
}

/** True if a row may stop at its first match, in a search that measures nothing. */
export function seeksOneMatch({ how, on }: Refinement): boolean {
  return !hasPairs(how) && !on?.ofMeasures;
}

/** True if a left row's home range chooses among all of its matches, and so pulls rows of other ranges. */
export function looksBeyondRange({ nearest, largestOverlap }: Refinement): boolean {
  return !!(nearest || largestOverlap);
}
