// From boxes to entries. Most boxes lie inside one stripe, and take short loops with no branch to guess.
import { BOX, CROSS, ENTRY, SLOT } from './entry';
import { findStripe, Stripes, stripeAt } from './stripes';

/** A chunk of boxes on its way into a bundle. The addresses are of scratch space. */
@unmanaged
class Chunk {
  boxes: usize;
  /** For each row, the stripe that probably holds it. */
  guesses: usize;
  /** The rows that do not lie inside that stripe. */
  awkward: usize;
  entries: usize;
  /** The stripe of each entry. */
  homes: usize;
  firstSlot: u32;
  entryCount: u32;
  awkwardCount: u32;
  awkwardDone: u32;
}

/**
 * Appends an entry for each stripe of each box. With a `boxCount` of 0, goes on with the chunk before.
 * It pauses after the awkward box that takes the entries past `enough`.
 */
export function encodeBoxes(table: Stripes, chunk: Chunk, boxCount: u32, enough: u32): void {
  if (boxCount > 0) {
    guessStripes(table, chunk, boxCount);
    encodeInside(table, chunk, boxCount);
  }
  for (; chunk.awkwardDone < chunk.awkwardCount && chunk.entryCount < enough; chunk.awkwardDone++) {
    encodeAwkward(table, chunk, load<u16>(chunk.awkward + 2 * chunk.awkwardDone));
  }
}

/** Also turns each box from two corners into the bounds of the cut axis, then those of the other. */
function guessStripes(table: Stripes, chunk: Chunk, boxCount: u32): void {
  const origin = table.cellOrigin;
  const scale = table.cellScale;
  const steps = table.cellSteps;
  const rounder = table.rounder;
  const cells = table.cells;
  const xAt = table.cutAt << 1;
  const end = chunk.boxes + BOX * boxCount;
  for (let box = chunk.boxes, guess = chunk.guesses; box < end; box += BOX, guess += 2) {
    const low = v128.load(box);
    const high = v128.load(box, 16);
    v128.store(box + xAt, f64x2.shuffle(low, high, 0, 2));
    v128.store(box + (xAt ^ 16), f64x2.shuffle(low, high, 1, 3));
    const cell = i32x4.extract_lane(keysOf(v128.load(box), origin, scale, steps, rounder), 0);
    store<u16>(guess, load<u16>(cells + 2 * cell));
  }
}

function encodeInside(table: Stripes, chunk: Chunk, boxCount: u32): void {
  const sweepOrigin = table.sweepOrigin;
  const sweepScale = table.sweepScale;
  const sweepSteps = table.sweepSteps;
  const crossSteps = table.crossSteps;
  const rounder = table.rounder;
  const order = table.entryOrder;
  const flip = table.entryFlip;
  let next = chunk.entryCount;
  let awkward = chunk.awkward;
  for (let row: u32 = 0; row < boxCount; row++) {
    const index = u32(load<u16>(chunk.guesses + 2 * row));
    const stripe = changetype<usize>(stripeAt(table, index));
    const cut = v128.load(chunk.boxes + BOX * row);
    const sweepKeys = keysOf(v128.load(chunk.boxes + BOX * row, 16), sweepOrigin, sweepScale, sweepSteps, rounder);
    const crossKeys = keysOf(cut, v128.load64_splat(stripe, 16), v128.load64_splat(stripe, 24), crossSteps, rounder);
    const entry = chunk.entries + ENTRY * next;
    v128.store(entry, pack(sweepKeys, crossKeys, order, flip));
    store<u32>(entry, chunk.firstSlot + row, SLOT);
    store<u16>(chunk.homes + 2 * next, index);
    store<u16>(awkward, row);
    // Inside means that the low bound is not before the start, and the high one is before the end.
    const isInside = u32(i64x2.bitmask(f64x2.lt(cut, v128.load(stripe))) === 2);
    next += isInside;
    awkward += 2 - 2 * isInside;
  }
  chunk.entryCount = next;
  chunk.awkwardCount = u32((awkward - chunk.awkward) / 2);
  chunk.awkwardDone = 0;
}

function encodeAwkward(table: Stripes, chunk: Chunk, row: u32): void {
  const box = chunk.boxes + BOX * row;
  const low = load<f64>(box);
  const high = load<f64>(box, 8);
  // Written so that NaN, a row with no geometry, is left out too.
  if (!(high >= table.low)) return;
  if (low >= table.high) return;
  const sweepKeys = keysOf(v128.load(box, 16), table.sweepOrigin, table.sweepScale, table.sweepSteps, table.rounder);
  let next = chunk.entryCount;
  for (let index = findStripe(table, low, load<u16>(chunk.guesses + 2 * row)); index < table.count; index++) {
    const stripe = stripeAt(table, index);
    const origin = f64x2.splat(stripe.origin);
    const crossKeys = keysOf(v128.load(box), origin, f64x2.splat(stripe.scale), table.crossSteps, table.rounder);
    const entry = chunk.entries + ENTRY * next;
    v128.store(entry, pack(sweepKeys, crossKeys, table.entryOrder, table.entryFlip));
    store<u32>(entry, chunk.firstSlot + row, SLOT);
    if (low < stripe.start) store<u16>(entry, 0, CROSS);
    store<u16>(chunk.homes + 2 * next++, index);
    if (high < stripe.end) break;
  }
  chunk.entryCount = next;
}

/** Two keys from 1 to `steps + 1`, each in the low word of its lane. A key never falls as its value grows. */
function keysOf(values: v128, origin: v128, scale: v128, steps: v128, rounder: v128): v128 {
  const scaled = f64x2.mul(f64x2.sub(values, origin), scale);
  return f64x2.add(f64x2.pmin(f64x2.pmax(i64x2(0, 0), scaled), steps), rounder);
}

function pack(sweepKeys: v128, crossKeys: v128, order: v128, flip: v128): v128 {
  return v128.xor(i8x16.swizzle(i32x4.shuffle(sweepKeys, crossKeys, 0, 2, 4, 6), order), flip);
}
