import type { JoinReport } from '../../shared/job/join-tasks.js';
import type { AttemptResults } from '../assemble/attempt-results.js';
import type { Allotment } from '../memory/allotment.js';
import type { Arena } from '../memory/arena.js';
import type { Memory } from '../memory/memory.js';
import type { Threads } from '../threads/threads.js';
import type { RangeRows } from './range-rows.js';

/** What an attempt at a range works with. */
export interface RangeContext {
  rows: RangeRows;
  threads: Threads;
  memory: Memory;
  allotment: Allotment;
  arena: Arena;
  results: AttemptResults;
  /** `unreported` are pairs that `results` has not counted yet. */
  onProgress(fraction: number, unreported?: number): void;
  signal: AbortSignal;
}

export type RangeWork = Pick<JoinReport, 'rows' | 'candidates' | 'seconds'>;
