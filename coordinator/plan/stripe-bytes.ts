// What the rows of some stripes take in memory, from samples that were drawn by bytes.

import { WEIGHED_BOX_WORDS } from '../../shared/job/footprint.js';
import { lastAtMost } from '../../shared/runtime/search.js';
import type { Placed } from './stripes.js';

/** A sampled row: the bytes that it stands for, and the stretch of each of its boxes along the axis that is cut. */
export interface WeighedRow {
  bytes: number;
  stretches: [low: number, high: number][];
}

/** A row with no geometry has no stretches. */
export function weighedRowsOf(samples: Float64Array[], cutAt: number, reach: number): WeighedRow[] {
  const rows: WeighedRow[] = [];
  for (const sample of samples) {
    for (let at = 0; at < sample.length; at += WEIGHED_BOX_WORDS) {
      if (sample[at + 4] > 0) rows.push({ bytes: sample[at + 4], stretches: [] });
      const low = Math.max(sample[at + cutAt] - reach, -Number.MAX_VALUE);
      const high = Math.min(sample[at + cutAt + 2] + reach, Number.MAX_VALUE);
      if (!Number.isNaN(low)) rows[rows.length - 1].stretches.push([low, high]);
    }
  }
  for (const { stretches } of rows) stretches.sort(([a], [b]) => a - b);
  return rows;
}

export function weightOf(rows: WeighedRow[]): number {
  return rows.reduce((sum, { bytes }) => sum + bytes, 0);
}

/** Cuts each stripe in which more than `most` bytes start. Its work and its entries are shared out by those bytes. */
export function splitHeavyStripes(placed: Placed, rows: WeighedRow[], most: number): Placed {
  const bytesAt = new Map<number, number>();
  for (const { bytes, stretches } of rows)
    for (const [low] of stretches) bytesAt.set(low, (bytesAt.get(low) ?? 0) + bytes);
  const starts = Float64Array.from(bytesAt.keys()).sort();
  const [boundaries, workBefore, entriesBefore]: number[][] = [[], [], []];
  const addBoundary = (boundary: number, stripe: number, within: number): void => {
    const between = (sums: Float64Array): number =>
      sums[stripe] + (within && within * (sums[stripe + 1] - sums[stripe]));
    boundaries.push(boundary);
    workBefore.push(between(placed.workBefore));
    entriesBefore.push(between(placed.entriesBefore));
  };
  for (let stripe = 0, first = 0; stripe < placed.boundaries.length; stripe++) {
    addBoundary(placed.boundaries[stripe], stripe, 0);
    let [end, total] = [first, 0];
    while (starts[end] < placed.boundaries[stripe + 1]) total += bytesAt.get(starts[end++]) as number;
    for (let passed = 0, sinceCut = 0; first < end; first++) {
      const bytes = bytesAt.get(starts[first]) as number;
      if (sinceCut > 0 && sinceCut + bytes > most) {
        addBoundary(starts[first], stripe, passed / total);
        sinceCut = 0;
      }
      passed += bytes;
      sinceCut += bytes;
    }
  }
  return {
    boundaries: Float64Array.from(boundaries),
    workBefore: Float64Array.from(workBefore),
    entriesBefore: Float64Array.from(entriesBefore),
  };
}

/** The bytes of the rows that reach the stripes `from..to`. With no stripes, it is those that cross that boundary. */
export type BytesIn = (from: number, to: number) => number;

export function weighStripes(boundaries: Float64Array, rows: WeighedRow[]): BytesIn {
  const stripeAt = (coordinate: number): number => lastAtMost(boundaries, coordinate, 0, boundaries.length - 2);
  const [begun, ended] = [0, 1].map(() => new Float64Array(boundaries.length));
  // A row with several boxes ends and begins again. A range that has both sides of such a gap counts it once.
  const gaps: { last: number; next: number; bytes: number }[] = [];
  for (const { bytes, stretches } of rows) {
    let last = -1;
    for (const [low, high] of stretches) {
      const first = stripeAt(low);
      if (first > last) begun[first + 1] += bytes;
      if (first > last && last >= 0) {
        ended[last + 1] += bytes;
        gaps.push({ last, next: first, bytes });
      }
      last = Math.max(last, stripeAt(high));
    }
    if (last >= 0) ended[last + 1] += bytes;
  }
  for (const sums of [begun, ended])
    for (let stripe = 1; stripe < sums.length; stripe++) sums[stripe] += sums[stripe - 1];
  const lasts = gaps.sort((a, b) => a.last - b.last).map(({ last }) => last);
  return (from, to) => {
    let bytes = begun[to] - ended[from];
    for (let gap = lastAtMost(lasts, from - 1); lasts[gap] < to; gap++)
      if (lasts[gap] >= from && gaps[gap].next < to) bytes -= gaps[gap].bytes;
    return bytes;
  };
}
