import { ENTRY_BYTES, MAX_RANGE_ENTRIES, tooLittleMemory } from '../shared/footprint.js';
import type { WorkerLink } from '../shared/tasks.js';

export interface Needs {
  rows: number;
  blockBytes: number;
  /** Unknown until there is a plan. */
  entries?: number;
}

/** Before there is a plan, allow for boxes that lie in two stripes. */
const USUAL_COPIES = 1.2;

/** Fails before the memory is allocated, with the whole need and not just the first part that does not fit. */
export function checkMemory(workers: WorkerLink[], { rows, blockBytes, entries = USUAL_COPIES * rows }: Needs): void {
  const needed = blockBytes + ENTRY_BYTES * Math.min(entries, MAX_RANGE_ENTRIES);
  const [{ memory }] = workers;
  // The advice has a margin, since these are estimates.
  if (needed > memory) throw tooLittleMemory(1.1 * needed, memory);
}
