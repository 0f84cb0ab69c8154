import type { Room } from '../../formats/columns/room.js';
import type { Measure } from '../../shared/job/choices.js';
import { NO_ROW } from '../../shared/table/batch.js';
import { type Matches, MatchList, type Measures } from '../rows/matches.js';
import { SlotRows } from '../rows/slot-rows.js';
import { ALL_SLOTS, type SlotSpan, type Slots } from '../rows/slots.js';

/** The match with the largest overlap so far, for each left slot in `from..to`. */
export class LargestOverlaps {
  private readonly from: number;
  private readonly best: MatchList;
  /** Of the best right rows, which decide between equal overlaps. */
  private readonly numbers: Uint32Array;

  constructor(from: number, to: number, measures: Measure[] | undefined, room: Room) {
    this.from = from;
    this.best = new MatchList(to - from, measures, room);
    this.best.right.fill(NO_ROW);
    this.numbers = room.array(Uint32Array, to - from);
  }

  /** `firstSlot` is added to the right slots, to tell them from those of other parts. */
  offer({ left, right, measures = {} }: Matches, rightSlots: Slots, firstSlot = 0): void {
    const { best, from, numbers } = this;
    const rows = new SlotRows(rightSlots);
    const [offered, kept] = [measures, best.measures].map((own) => own?.overlap as Float64Array);
    const copies = columnPairs(measures, best.measures);
    for (let i = 0; i < left.length; i++) {
      const at = left[i] - from;
      const number = rows.numberOf(right[i]);
      if (best.right[at] !== NO_ROW) {
        const gain = rounded(offered[i]) - rounded(kept[at]);
        if (gain < 0 || (gain === 0 && number >= numbers[at])) continue;
      }
      best.right[at] = firstSlot + right[i];
      numbers[at] = number;
      for (const [source, target] of copies) target[at] = source[i];
    }
  }

  hasWinnersIn({ firstSlot, endSlot }: SlotSpan): boolean {
    return this.best.right.some((slot) => slot >= firstSlot && slot < endSlot);
  }

  /**
   * Lists and marks the right rows of a span that have won. With no list given, that ends the search,
   * and the list has room for a result of each left slot.
   */
  finish(rightMarks: Uint8Array | undefined, { firstSlot, endSlot } = ALL_SLOTS, list = this.best): MatchList {
    const { best, from } = this;
    const copies = columnPairs(best.measures ?? {}, list.measures);
    for (let at = 0; at < best.right.length; at++) {
      const slot = best.right[at];
      if (slot < firstSlot || slot >= endSlot) continue;
      if (rightMarks) rightMarks[slot - firstSlot] = 1;
      for (const [source, target] of copies) target[list.count] = source[at];
      list.left[list.count] = from + at;
      list.right[list.count++] = slot - firstSlot;
    }
    return list;
  }
}

function columnPairs(sources: Measures, targets: Measures = {}): Float64Array[][] {
  return Object.entries(sources).map(([name, values]) => [values, targets[name as Measure] as Float64Array]);
}

/** Keeps about 11 digits, so that equal overlaps tie although they were summed in different ways. */
function rounded(size: number): number {
  const scaled = size * (2 ** 16 + 1);
  return scaled - (scaled - size);
}
