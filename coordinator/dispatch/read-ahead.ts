// The scan of a split on a server is mostly waiting, so more of those go on at once.
import { BOX_BYTES } from '../../shared/job/box.js';
import type { Layer } from '../../shared/job/layer.js';
import type { InputSpec, JobSpec } from '../../shared/job/spec.js';

const MOST_TIMES = 8;

/** What a usual split takes in memory. */
const SPLIT_BYTES = 1 << 23;

export const isOnServer = (input: InputSpec | undefined): boolean => input?.source.kind === 'url';

/** How many scans a worker may have: one more than it has threads, so that none waits for the next. */
export function scansAtOnce({ left, right }: JobSpec, threads: number): number {
  return (threads + 1) * (isOnServer(left) || isOnServer(right) ? MOST_TIMES : 1);
}

/** How many times the usual number of a streamed input's `ranges` a worker may have. Small ones then take no more memory. */
export function readAheadOf(input: InputSpec, { estimatedRows, cellBytes, geometry }: Layer, ranges: number): number {
  if (!isOnServer(input)) return 1;
  const bytes = geometry.bytes + estimatedRows * cellBytes.reduce((sum, own) => sum + own, BOX_BYTES);
  return Math.max(1, Math.min(MOST_TIMES, Math.floor((SPLIT_BYTES * ranges) / (bytes || 1))));
}
