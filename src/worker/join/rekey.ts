// The way out when many entries of a stripe share a sweep key, which would make its sweep quadratic.
// Either the keys are too coarse for a tight cluster, or the boxes line up across the sweep axis.
// Ranks among the stripe's own coordinates cure the first, and sweeping the other way cures the second.
import { lastAtMost } from '../../shared/search.js';
import { Entry, MaxKey } from './entry.js';
import { blockOf, type Slots } from './slots.js';

const STRIDE = 64;

/** A side's entries in one stripe. */
export interface Run {
  entries: Int32Array;
  slots: Slots;
}

/** True if sorted entries have runs of equal keys long enough to cost more than new keys would. */
export function isCrowded(entries: Int32Array): boolean {
  const step = Entry.Words * STRIDE;
  let cost = 0;
  for (let at = step + Entry.Low, run = 0; at < entries.length; at += step) {
    run = entries[at] === entries[at - step] ? run + STRIDE : 0;
    cost += 2 * run * STRIDE;
  }
  return cost > STRIDE * entries.length;
}

/** Gives the entries new keys, along the axis with fewer candidates. They must be sorted again. */
export function rekey(runs: Run[], sweepAt: number): void {
  const along = rankAxis(runs, sweepAt, (entries, at) => entries[at + Entry.Low] === 0);
  const across = rankAxis(runs, 1 - sweepAt, (entries, at) => (entries[at + Entry.Cross] & 0xffff) === 0);
  const [sweep, cross] = across.span < along.span ? [across.ranks, along.ranks] : [along.ranks, across.ranks];
  const shrink = Math.min(1, MaxKey.Cross / (cross.length / 2));
  const crossKey = (rank: number): number => Math.min(MaxKey.Cross, Math.ceil(rank * shrink));
  let next = 0;
  for (const { entries } of runs) {
    for (let at = 0; at < entries.length; at += Entry.Words, next += 2) {
      entries[at + Entry.Low] = sweep[next];
      entries[at + Entry.High] = sweep[next + 1];
      entries[at + Entry.Cross] = crossKey(cross[next]) | (crossKey(cross[next + 1]) << 16);
    }
  }
}

/** The low and high rank of each entry among all low bounds, and how many low bounds the entries span in all. */
function rankAxis(
  runs: Run[],
  offset: number,
  startsBefore: (entries: Int32Array, at: number) => boolean,
): { ranks: Int32Array; span: number } {
  const count = runs.reduce((total, run) => total + run.entries.length / Entry.Words, 0);
  const lows = new Float64Array(count);
  const highs = new Float64Array(count);
  let next = 0;
  for (const { entries, slots } of runs) {
    for (let at = 0; at < entries.length; at += Entry.Words, next++) {
      const slot = entries[at + Entry.Slot] >>> 0;
      const block = blockOf(slots.starts, slots.pages, slot);
      const box = 4 * (slot - slots.starts[block]) + offset;
      lows[next] = startsBefore(entries, at) ? -Infinity : slots.blocks[block].boxes[box];
      highs[next] = slots.blocks[block].boxes[box + 2];
    }
  }
  const sorted = lows.slice().sort();
  const ranks = new Int32Array(2 * count);
  const firstEqual = new Int32Array(count);
  for (let i = 1; i < count; i++) firstEqual[i] = sorted[i] === sorted[i - 1] ? firstEqual[i - 1] : i;
  let span = 0;
  for (let i = 0; i < count; i++) {
    const low = lastAtMost(sorted, lows[i]);
    const high = lastAtMost(sorted, highs[i], low);
    ranks[2 * i] = lows[i] === -Infinity ? 0 : low + 1;
    ranks[2 * i + 1] = high + 1;
    span += high - firstEqual[low];
  }
  return { ranks, span };
}
