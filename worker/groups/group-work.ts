import type { Packing } from '../../shared/job/outcome.js';
import type { Grouping } from '../../shared/job/refinement.js';
import type { Batch } from '../../shared/table/batch.js';
import { bytesInColumns } from '../../shared/table/column.js';
import type { Overflow } from '../memory/overflow.js';
import type { Threads } from '../threads/threads.js';
import type { HeldShapes } from './group-shapes.js';

/** What partial groups are combined with, in memory or on disk. */
export interface GroupWork {
  grouping: Grouping;
  threads: Threads;
  overflow: Overflow;
  /** The most rows that one task combines. Its bytes are those of the allowance's step. */
  pieceRows: number;
  signal: AbortSignal;
}

/** Partial groups to which no more are added. */
export interface AllGroups {
  /** True once `inKeyOrder` has left out all shapes, since some group has several rows of their side. */
  readonly lacksShapes: boolean;
  /** Yields numbers that add up to that of the groups. */
  counted(): AsyncIterable<number>;
  inKeyOrder(packing: Packing, held: HeldShapes | undefined): AsyncIterable<{ batches: Batch[] }>;
}

/** What the order of a key column depends on. */
export interface KeySurvey {
  hasText: boolean;
  hasOddSpellings: boolean;
}

/** `ofKeys` has, for each key column, the surveys of its chunks. */
export function addUpSurveys(ofKeys: KeySurvey[][]): { hasText: boolean[]; hasOddSpellings: boolean } {
  return {
    hasText: ofKeys.map((surveys) => surveys.some(({ hasText }) => hasText)),
    hasOddSpellings: ofKeys.flat().some(({ hasOddSpellings }) => hasOddSpellings),
  };
}

/** About what the shape that a group looks up takes. */
export function bytesToLookUp(held: HeldShapes | undefined): number {
  const shapes = held?.chunks ?? [];
  return bytesInColumns(shapes) / shapes.reduce((all, { length }) => all + length, 1);
}
