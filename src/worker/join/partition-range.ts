// The partitioning phase of a range: count, allocate, scatter.
import { together } from '../../shared/concurrency.js';
import { UsageError } from '../../shared/errors.js';
import { ENTRY_BYTES, HOME_BYTES } from '../../shared/footprint.js';
import { sharedArray } from '../../shared/shared-memory.js';
import type { Lease } from '../memory/lease.js';
import type { Threads } from '../threads/threads.js';
import { Entry } from './entry.js';
import { occupancyWords } from './occupancy.js';
import type { CountTask, Part } from './partition.js';
import { type Slots, slotCount } from './slots.js';
import type { Stripes } from './stripes.js';
import type { Striped } from './sweep-task.js';

// A part is long enough to be worth a task, and short enough to keep threads free for other jobs.
const MIN_PART_ROWS = 1 << 15;
const MAX_PART_ROWS = 1 << 21;

/** The sweep keeps word offsets in 32 signed bits. */
const MAX_ENTRIES = 2 ** 31 / Entry.Words - 1;

export async function partitionRange(
  sides: Slots[],
  stripes: Stripes,
  threads: Threads,
  lease: Lease,
  signal: AbortSignal,
): Promise<Striped[]> {
  lease.check(HOME_BYTES * sides.reduce((rows, side) => rows + slotCount(side), 0));
  const parts = sides.map((slots) => cutParts(slots, stripes, threads.count, lease));
  const count = (side: Part[], bits: Pick<CountTask, 'filter' | 'mark'>): Promise<unknown> =>
    together(
      signal,
      side.map((part) => (signal) => threads.run('countPart', { ...part, ...bits }, signal)),
    );

  if (sides.length === 1) {
    await count(parts[0], {});
  } else {
    const [smaller, larger] = slotCount(sides[0]) <= slotCount(sides[1]) ? parts : parts.toReversed();
    const [ofSmaller, ofLarger] = [0, 1].map(() => lease.array(Int32Array, occupancyWords(stripes.count)).fill(0));
    await count(smaller, { mark: ofSmaller });
    await count(larger, { filter: ofSmaller, mark: ofLarger });
    await count(smaller, { filter: ofLarger });
  }

  const starts = parts.map((side) => allocateStripes(side, stripes.count));
  lease.check(ENTRY_BYTES * starts.reduce((entries, side) => entries + side[stripes.count], 0));
  const striped = sides.map((slots, side) => ({
    slots,
    starts: starts[side],
    entries: lease.array(Int32Array, Entry.Words * starts[side][stripes.count]),
  }));
  await together(
    signal,
    striped.flatMap(({ entries }, side) =>
      parts[side].map((part) => (signal: AbortSignal) => threads.run('scatterPart', { ...part, entries }, signal)),
    ),
  );
  return striped;
}

function cutParts(slots: Slots, stripes: Stripes, threads: number, lease: Lease): Part[] {
  const rows = slotCount(slots);
  const even = threads * Math.ceil(rows / threads / MAX_PART_ROWS);
  const count = Math.min(even, Math.ceil(rows / MIN_PART_ROWS));
  const homes = lease.array(Uint16Array, rows);
  return Array.from({ length: count }, (_, part) => ({
    stripes,
    slots,
    from: Math.floor((rows * part) / count),
    to: Math.floor((rows * (part + 1)) / count),
    homes,
    cursors: sharedArray(Uint32Array, stripes.count),
  }));
}

/** Turns each part's counts into the places where it writes, so that a stripe's entries lie together. */
function allocateStripes(parts: Part[], stripes: number): Uint32Array {
  const starts = sharedArray(Uint32Array, stripes + 1);
  let total = 0;
  for (let stripe = 0; stripe < stripes; stripe++) {
    for (const { cursors } of parts) {
      const count = cursors[stripe];
      cursors[stripe] = total;
      total += count;
    }
    if (total > MAX_ENTRIES) throw new UsageError('The stripes hold too many copies of boxes. Use fewer --partitions.');
    starts[stripe + 1] = total;
  }
  return starts;
}
