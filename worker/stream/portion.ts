import type { Outcome } from '../../shared/job/outcome.js';
import type { Refinement } from '../../shared/job/refinement.js';
import type { Side } from '../../shared/job/side.js';
import type { Allowance } from '../memory/overflow.js';
import type { Block, ScannedRows } from '../rows/block.js';
import type { MatchList } from '../rows/matches.js';
import { type SideRows, slotsOfBlock } from '../rows/slots.js';
import { TASK_MILLISECONDS } from '../threads/task-time.js';
import type { HeldStripes } from './held-stripes.js';

/** The side that a worker holds whole, as its threads get it. */
export interface Held extends SideRows {
  side: Side;
  /** Absent if there is no sweep. */
  stripes?: HeldStripes;
  /** Of its rows, where streamed rows search for their matches. */
  trees?: Float64Array[];
  marks?: Uint8Array;
}

/** Some of the held slots. A row with more pairs than a task may hold meets one window in each task. */
export interface HeldWindow {
  from: number;
  to: number;
}

/** What one task may hold. */
export interface PortionLimits {
  /** A portion with more pairs of boxes is cut up. */
  pairs: number;
  /** The same for a portion of one row, which costs more to cut up. */
  rowPairs: number;
  stepBytes: number;
}

/** Matching and ordering take about three times this for a pair. */
const PAIR_BYTES = 16;

export function portionLimits({ memory, stepBytes }: Allowance, threads: number): PortionLimits {
  const pairs = Math.ceil(stepBytes / PAIR_BYTES);
  return { pairs, rowPairs: Math.max(pairs, Math.floor(memory / threads / 16 / PAIR_BYTES)), stepBytes };
}

/** Some rows of a streamed split, which one thread takes from their boxes to their output. */
export interface PortionTask {
  rows: ScannedRows;
  /** The number of the split's first row. */
  firstRow: number;
  /** The slots of the portion. */
  from: number;
  to: number;
  held: Held;
  window?: HeldWindow;
  limits: PortionLimits;
  isSelfJoin: boolean;
  /** Absent if the pairs that the sweep finds are the result. */
  refinement: Refinement | undefined;
  /** Set once a semi or an anti join has met so many pairs that it searches for one match in place of a sweep. */
  isCrowded: boolean;
  /** The distance within which boxes are candidates. */
  distance: number;
  outcome: Omit<Outcome, 'job'>;
}

/** What a portion's rows match. */
export interface PortionMatches {
  /** It has room for the rows that have no match too. */
  matches: MatchList;
  /** The first slot that was not done. It is the portion's first if that has too many pairs for one task. */
  next: number;
  candidates: number;
  /** True if a task could well take twice as much. */
  isLight?: boolean;
}

export function isOneRow(block: Block, from: number, to: number): boolean {
  return rowStartFrom(block, from + 1) >= to;
}

/** A portion whose cost cannot be told beforehand stops after about this long. Shorter ones would make small row groups. */
export const PORTION_MILLISECONDS = 4 * TASK_MILLISECONDS;

/** The first slot of a row, at or after `slot`. */
export function rowStartFrom({ rows }: Block, slot: number): number {
  let start = slot;
  while (rows && start < rows.length && rows[start] === rows[start - 1]) start++;
  return start;
}

export function streamedRows({
  rows: { block, columns = [] },
  firstRow,
}: Pick<PortionTask, 'rows' | 'firstRow'>): SideRows {
  return { slots: slotsOfBlock(block, firstRow), tables: [columns] };
}

/** Left and right. */
export function sidesOfPortion(task: Pick<PortionTask, 'rows' | 'firstRow' | 'held'>): SideRows[] {
  const { slots, tables, side } = task.held;
  const sides = [streamedRows(task), { slots, tables }];
  return side === 'right' ? sides : sides.reverse();
}
