// The scan of a split on a server is mostly waiting, so more of those go on at once.
import { BOX_BYTES } from '../../shared/job/box.js';
import type { Layer } from '../../shared/job/layer.js';
import type { InputSpec, JobSpec } from '../../shared/job/spec.js';

const MOST_TIMES = 8;
const FEW_SPLITS = 4;

/** What a usual split takes in memory. */
const SPLIT_BYTES = 1 << 23;

export const isOnServer = (input: InputSpec | undefined): boolean => input?.source.kind === 'url';

/** How many times the usual number of scans a worker may have, of an input on a server or beside one. */
export function scanAheadOf({ left, right }: JobSpec, layer: Layer): number {
  if (!isOnServer(left) && !isOnServer(right)) return 1;
  const { length } = layer.splits;
  // Whether a split must spill is decided when its scan begins, so many large ones at once could overrun the memory.
  return length <= FEW_SPLITS ? MOST_TIMES : Math.max(2, timesSmaller(layer, length));
}

/** The same for the `ranges` of a streamed input. Small ones then take no more memory than usual ones do. */
export function readAheadOf(input: InputSpec, layer: Layer, ranges: number): number {
  return isOnServer(input) ? timesSmaller(layer, ranges) : 1;
}

function timesSmaller({ estimatedRows, cellBytes, geometry }: Layer, parts: number): number {
  const bytes = geometry.bytes + estimatedRows * cellBytes.reduce((sum, own) => sum + own, BOX_BYTES);
  return Math.max(1, Math.min(MOST_TIMES, Math.floor((SPLIT_BYTES * parts) / (bytes || 1))));
}
