// What a job costs in memory. The coordinator estimates with it, and workers check before they allocate.
import { MemoryError } from '../errors.js';
import { formatSize } from '../runtime/sizes.js';

/** A box's copy in a stripe. */
export const ENTRY_BYTES = 16;

/** Past this, a range is cut in two, and the halves use the same memory in turn. */
export const MAX_RANGE_ENTRIES = 48_000_000;

export function tooLittleMemory(needed: number, limit: number): MemoryError {
  return new MemoryError(
    `This join needs about ${formatSize(needed)} of memory, but a worker may use only ${formatSize(limit)}. ` +
      'Raise --memory, or write fewer columns with --select, --pairs or --count.',
  );
}

/** The groups and the waiting results of all a worker's jobs go to the temporary folder beyond this. */
export function overflowBytes(memory: number): number {
  return memory / 8;
}

/** About the most rows, in bytes, that one task assembles, combines or encodes. It needs several times that. */
export function stepBytes(memory: number, threads: number): number {
  return Math.ceil(Math.min(2 ** 25, Math.max(2 ** 20, memory / threads / 16)));
}
