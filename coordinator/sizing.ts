// How a job is fitted to its workers: how many ranges, how large, how many at once, and whether its rows stay in memory.

import { MemoryError } from '../shared/errors.js';
import { ENTRY_BYTES, GRANTED_BYTES, MAX_RANGE_ENTRIES, MAX_RANGES } from '../shared/job/footprint.js';
import type { Side } from '../shared/job/side.js';
import type { WorkerLink } from '../shared/job/worker-link.js';
import { formatSize } from '../shared/runtime/sizes.js';

export interface SideSize {
  rows: number;
  /** Of its boxes, shapes and columns in memory. */
  bytes: number;
  /** Of its shapes, once they are built. */
  builtBytes: number;
  /** Of the large shapes, which every worker of a cluster may come to hold. */
  largeShapeBytes?: number;
  splits: number;
}

/** The splits of one task of the stream plan: `from` up to, but not including, `to`. */
export interface SplitRange {
  from: number;
  to: number;
}

export type Capacity = Pick<WorkerLink, 'threads' | 'memory' | 'sharers'>;

/** A held row's entries, once scattered and once sorted, or its node in a tree. */
const HELD_ROW_BYTES = 64;

/** Allow for boxes that lie in two stripes. */
const USUAL_COPIES = 1.2;

/** A row's number in the lists by range. */
const NUMBER_BYTES = 4;

/** Enough that a slow worker evens out, and that the weakest worker's share can be met closely. */
const RANGES_PER_WORKER = 8;

/** On a cluster, the share of a worker's memory that scanned rows may keep. */
const KEPT_SHARE = 0.7;

/** The share of what is left that ranges are cut for. The rest is for results, and for errors of the sample. */
const RANGES_SHARE = 0.5;

/** A range's rows and entries have addresses of 32 bits. */
const MOST_RANGE_BYTES = 2 ** 31;

/** A lone worker reads all rows for each range, so it does best with one, and gets a few only if others may yet come. */
export function rangesWanted(workers: Capacity[], mayGetHelp = false): number {
  if (workers.length > 1) return Math.min(MAX_RANGES, RANGES_PER_WORKER * workers.length);
  return mayGetHelp ? RANGES_PER_WORKER / 2 : 1;
}

/** With peers, a worker pulls one range while it sweeps another. One that came late may have room for fewer. */
export function rangesAtOnce(worker: Capacity, workers: Capacity[], rangeBytes = 0): number {
  const roomIn = ({ memory }: Capacity): number => Math.floor(Math.max(memory, GRANTED_BYTES) / rangeBytes);
  const least = workers.some((other) => roomIn(other) > 0) ? 0 : 1;
  return Math.max(least, Math.min(workers.length > 1 ? 2 : 1, roomIn(worker)));
}

/** What a worker holds in the plan of ranges, if no row is spilled. With peers, its ranges come on top of that. */
export function keptMemory(sides: SideSize[], worker: Capacity, workers: Capacity[], searches: boolean): number {
  const sum = (of: (side: SideSize) => number): number => sides.reduce((total, side) => total + of(side), 0);
  const [rows, bytes] = [sum((side) => side.rows), sum((side) => side.bytes)];
  if (workers.length > 1) {
    const share = worker.threads / workers.reduce((threads, own) => threads + own.threads, 0);
    return share * (bytes + NUMBER_BYTES * rows) + sum((side) => side.largeShapeBytes ?? 0);
  }
  const index = searches
    ? HELD_ROW_BYTES * sides[sides.length - 1].rows
    : ENTRY_BYTES * Math.min(MAX_RANGE_ENTRIES, USUAL_COPIES * rows);
  return bytes + sum((side) => side.builtBytes) + index;
}

/** True if the rows of the plan of ranges do not fit in memory. `searches` is true if ranges build trees. */
export function mustSpill(sides: SideSize[], workers: Capacity[], searches: boolean): boolean {
  const share = workers.length > 1 ? KEPT_SHARE : 1;
  return workers.some((worker) => keptMemory(sides, worker, workers, searches) > share * memoryFor(worker));
}

/** What a range should take. A lone worker that has all rows in memory copies none, so its ranges need no limit. */
export function rangeBytesFor(
  sides: SideSize[],
  workers: Capacity[],
  searches: boolean,
  spills: boolean,
): number | undefined {
  if (!spills && workers.length <= 1) return undefined;
  const free = workers.map((worker) => memoryFor(worker) - (spills ? 0 : keptMemory(sides, worker, workers, searches)));
  // A search has trees, and a part of another range beside its own.
  const ranges = (workers.length > 1 ? 2 : 1) * (searches ? 2 : 1);
  return Math.ceil(Math.min(MOST_RANGE_BYTES, ...free.map((bytes) => (RANGES_SHARE * bytes) / ranges)));
}

/** A job that would not fit even with the workers to itself. */
export class NeverFits extends MemoryError {
  override name = 'MemoryError';
}

/** A range that is too large could not be cut, since its rows all lie in one stripe. */
export function checkRanges(largest: number, workers: Capacity[], areStripesSet: boolean): void {
  const memory = Math.min(...workers.map((worker) => worker.memory));
  if (largest <= Math.max(memory, GRANTED_BYTES)) return;
  const otherWay = areStripesSet
    ? 'leave --partition and --partitions to the planner'
    : 'write fewer columns with --select, --pairs or --count';
  // The advice has a margin, since this is an estimate.
  throw new NeverFits(
    `This join needs about ${formatSize(1.25 * largest)} of memory, but a worker may use only ${formatSize(memory)}. ` +
      `That is for a single row, or the rows of a single stripe, which cannot be joined in parts. Raise --memory, or ${otherWay}.`,
  );
}

/** A job's record has a commit for each range, so very many splits share them. */
export function cutSplitRanges(splits: number): SplitRange[] {
  const count = Math.min(splits, MAX_RANGES);
  return Array.from({ length: count }, (_, i) => ({
    from: Math.floor((splits * i) / count),
    to: Math.floor((splits * (i + 1)) / count),
  }));
}

export function streamedAndHeld(sides: SideSize[], streamed: Side): [SideSize, SideSize] {
  const [left, right = left] = sides;
  return streamed === 'left' ? [left, right] : [right, left];
}

/** What a worker needs in the stream plan: the held side with its stripes, and the ranges of splits that are passing through. */
export function streamMemory(sides: SideSize[], side: Side, atOnce: number): number {
  const [streamed, held] = streamedAndHeld(sides, side);
  const passing = sides.length === 1 ? 0 : Math.min(1, atOnce / Math.min(MAX_RANGES, streamed.splits || 1));
  return held.bytes + held.builtBytes + HELD_ROW_BYTES * held.rows + passing * streamed.bytes;
}

export function canStream(sides: SideSize[], side: Side, workers: Capacity[]): boolean {
  return workers.every((worker) => streamMemory(sides, side, 1) <= memoryFor(worker));
}

/** One range of splits being read and one being joined for each thread, and one to spare, so many `times` or as many as fit. */
export function splitsAtOnce(sides: SideSize[], side: Side, worker: Capacity, times = 1): number {
  let count = times * (2 * worker.threads + 1);
  while (count > 1 && streamMemory(sides, side, count) > memoryFor(worker)) count--;
  return count;
}

export function memoryFor({ memory, sharers }: Capacity): number {
  return memory / (sharers || 1);
}
