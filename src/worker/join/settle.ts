// From hits to results: drop those that another stripe reports, and decide ties on the original doubles.
import { Entry } from './entry.js';
import { blockOf, type Slots } from './slots.js';
import type { Hits } from './sweep.js';

/** Pairs of slots, the outer one first. */
export interface Matches {
  slots: Int32Array;
  length: number;
}

/** `matches` needs as much room as `hits` has. The hits are used up. */
export function settleHits(
  outerEntries: Int32Array,
  innerEntries: Int32Array,
  outerSlots: Slots,
  innerSlots: Slots,
  hits: Hits,
  matches: Matches,
): void {
  const ties = splitHits(outerEntries, innerEntries, hits, matches);
  settleTies(outerSlots, innerSlots, hits.offsets, ties, matches);
}

/** Moves the sure hits to `matches`, and leaves the slots of the tied ones at the front of `hits`. */
function splitHits(outerEntries: Int32Array, innerEntries: Int32Array, hits: Hits, matches: Matches): number {
  const { offsets, length } = hits;
  const { slots } = matches;
  let sure = 0;
  let tied = 0;
  for (let at = 0; at < length; at += 2) {
    const outer = offsets[at];
    const inner = offsets[at + 1];
    const outerLow = outerEntries[outer + Entry.Low];
    const innerLow = innerEntries[inner + Entry.Low];
    const outerCross = outerEntries[outer + Entry.Cross];
    const innerCross = innerEntries[inner + Entry.Cross];
    // The reference-point test: the intersection starts in this stripe unless both boxes start before it.
    const isOurs = (~(((outerCross | innerCross) & 0xffff) - 1) & ~((outerLow | innerLow) - 1)) >> 31;
    const isStrict =
      ((innerLow - outerEntries[outer + Entry.High]) &
        (outerLow - innerEntries[inner + Entry.High]) &
        ((innerCross & 0xffff) - (outerCross >> 16)) &
        ((outerCross & 0xffff) - (innerCross >> 16))) >>
      31;
    const outerSlot = outerEntries[outer + Entry.Slot];
    const innerSlot = innerEntries[inner + Entry.Slot];
    slots[sure] = outerSlot;
    slots[sure + 1] = innerSlot;
    sure += 2 & isOurs & isStrict;
    offsets[tied] = outerSlot;
    offsets[tied + 1] = innerSlot;
    tied += 2 & isOurs & ~isStrict;
  }
  matches.length = sure;
  return tied;
}

function settleTies(outer: Slots, inner: Slots, tied: Int32Array, length: number, matches: Matches): void {
  const { slots } = matches;
  const { blocks: outerBlocks, starts: outerStarts, pages: outerPages } = outer;
  const { blocks: innerBlocks, starts: innerStarts, pages: innerPages } = inner;
  let found = matches.length;
  for (let at = 0; at < length; at += 2) {
    const outerSlot = tied[at] >>> 0;
    const innerSlot = tied[at + 1] >>> 0;
    const outerBlock = blockOf(outerStarts, outerPages, outerSlot);
    const innerBlock = blockOf(innerStarts, innerPages, innerSlot);
    const a = outerBlocks[outerBlock].boxes;
    const b = innerBlocks[innerBlock].boxes;
    const i = 4 * (outerSlot - outerStarts[outerBlock]);
    const j = 4 * (innerSlot - innerStarts[innerBlock]);
    slots[found] = outerSlot;
    slots[found + 1] = innerSlot;
    found += 2 * (+(a[i] <= b[j + 2]) & +(b[j] <= a[i + 2]) & +(a[i + 1] <= b[j + 3]) & +(b[j + 1] <= a[i + 3]));
  }
  matches.length = found;
}
