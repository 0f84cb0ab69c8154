// The two passes that copy boxes into stripes. Each thread takes a part of a side's slots.
import { Entry, keyOf, MaxKey } from './entry.js';
import { isOccupied, occupy, stretchOf } from './occupancy.js';
import { forEachRun, type Slots } from './slots.js';
import { type Stripes, stripeIn } from './stripes.js';

/** The home of a row that goes into no stripe. */
const NOWHERE = 0xffff;

export interface Part {
  stripes: Stripes;
  slots: Slots;
  from: number;
  to: number;
  /** For each slot of the side, the first stripe of its box. Counting writes it and scattering reads it. */
  homes: Uint16Array;
  /** For each stripe: this part's number of entries after counting, and its next free entry while scattering. */
  cursors: Uint32Array;
}

export interface CountTask extends Part {
  /** Leave out the boxes that lie where this has no bit. */
  filter?: Int32Array;
  /** Record here where the counted boxes lie. */
  mark?: Int32Array;
}

export interface ScatterTask extends Part {
  entries: Int32Array;
}

export function countPart(task: CountTask): void {
  task.cursors.fill(0);
  forEachRun(task.slots, task.from, task.to, (boxes, slot) =>
    countRun(task.stripes, boxes, task.homes.subarray(slot), task.cursors, task.filter, task.mark),
  );
}

export function scatterPart(task: ScatterTask): void {
  forEachRun(task.slots, task.from, task.to, (boxes, slot) =>
    scatterRun(task.stripes, boxes, slot | 0, task.homes.subarray(slot), task.cursors, task.entries),
  );
}

function countRun(
  stripes: Stripes,
  boxes: Float64Array,
  homes: Uint16Array,
  counts: Uint32Array,
  filter: Int32Array | undefined,
  mark: Int32Array | undefined,
): void {
  const { cutAt, alongAt, starts, cells, cellOrigin, cellScale, sweepOrigin, sweepScale } = stripes;
  const { low: rangeLow, high: rangeHigh } = stripes;
  const lastCell = cells.length - 2;
  const rows = boxes.length >> 2;
  for (let row = 0; row < rows; row++) {
    const low = boxes[4 * row + cutAt];
    const high = boxes[4 * row + cutAt + 2];
    homes[row] = NOWHERE;
    // Written so that NaN, a row with no geometry, is left out too.
    if (!(high >= rangeLow && low < rangeHigh)) continue;
    const home = stripeIn(starts, cells, keyOf(low, cellOrigin, cellScale, lastCell), low);
    const first = stretchOf(keyOf(boxes[4 * row + alongAt], sweepOrigin, sweepScale, MaxKey.Sweep));
    const last = stretchOf(keyOf(boxes[4 * row + alongAt + 2], sweepOrigin, sweepScale, MaxKey.Sweep));
    let stripe = home;
    if (filter !== undefined) {
      let wanted = false;
      do wanted = isOccupied(filter, stripe, first, last);
      while (!wanted && high >= starts[++stripe]);
      if (!wanted) continue;
    }
    homes[row] = home;
    stripe = home;
    do {
      counts[stripe]++;
      if (mark !== undefined) occupy(mark, stripe, first, last);
    } while (high >= starts[++stripe]);
  }
}

function scatterRun(
  stripes: Stripes,
  boxes: Float64Array,
  firstSlot: number,
  homes: Uint16Array,
  cursors: Uint32Array,
  entries: Int32Array,
): void {
  const { cutAt, alongAt, starts, crossKeys, sweepOrigin, sweepScale } = stripes;
  const rows = boxes.length >> 2;
  for (let row = 0; row < rows; row++) {
    let stripe = homes[row];
    if (stripe === NOWHERE) continue;
    const low = boxes[4 * row + cutAt];
    const high = boxes[4 * row + cutAt + 2];
    const lowKey = keyOf(boxes[4 * row + alongAt], sweepOrigin, sweepScale, MaxKey.Sweep);
    const highKey = keyOf(boxes[4 * row + alongAt + 2], sweepOrigin, sweepScale, MaxKey.Sweep);
    do {
      const origin = crossKeys[2 * stripe];
      const scale = crossKeys[2 * stripe + 1];
      const crossLow = low < starts[stripe] ? 0 : keyOf(low, origin, scale, MaxKey.Cross);
      const at = Entry.Words * cursors[stripe]++;
      entries[at + Entry.Slot] = firstSlot + row;
      entries[at + Entry.Low] = lowKey;
      entries[at + Entry.Cross] = crossLow | (keyOf(high, origin, scale, MaxKey.Cross) << 16);
      entries[at + Entry.High] = highKey;
    } while (high >= starts[++stripe]);
  }
}
