import type { How, Side } from '../../shared/job.js';
import { standsAlone } from '../../shared/matching.js';
import type { JoinReport } from '../../shared/tasks.js';
import type { RangeRows } from '../exchange/range-rows.js';
import type { Arena } from '../memory/arena.js';
import type { Lease } from '../memory/lease.js';
import type { Marks } from '../results/lone-rows.js';
import type { RangeResults } from '../results/range-results.js';
import type { Threads } from '../threads/threads.js';
import { type Slots, slotCount } from './slots.js';

/** What an attempt at a range works with. */
export interface RangeContext {
  rows: RangeRows;
  threads: Threads;
  lease: Lease;
  arena: Arena;
  results: RangeResults;
  /** `unreported` are pairs that `results` has not counted yet. */
  onProgress(fraction: number, unreported?: number): void;
  signal: AbortSignal;
}

export type RangeWork = Pick<JoinReport, 'rows' | 'candidates' | 'seconds'>;

export function marksFor(how: How, sides: Partial<Record<Side, Slots>>, lease: Lease): Marks {
  const marksOf = (side: Side): Uint8Array | undefined => {
    const slots = sides[side];
    return slots && standsAlone(how, side) ? lease.array(Uint8Array, slotCount(slots)).fill(0) : undefined;
  };
  return { left: marksOf('left'), right: marksOf('right') };
}
