import { MAX_CROSS_KEY, MAX_SWEEP_KEY } from './entry';

const CELLS_PER_STRIPE = 16;

/** One stripe is [start, end). Its cross keys count from `origin`. */
@unmanaged
export class Stripe {
  start: f64;
  end: f64;
  origin: f64;
  scale: f64;
}

/** The stripes of one range. A Stripe for each follows, and then the cells. */
@unmanaged
export class Stripes {
  // These are constants, or the same in both lanes. V8 builds a literal or a splat anew in every turn of
  // a loop, but keeps what was loaded in a register.
  sweepOrigin: v128;
  sweepScale: v128;
  sweepSteps: v128;
  crossSteps: v128;
  cellOrigin: v128;
  cellScale: v128;
  cellSteps: v128;
  rounder: v128;
  entryOrder: v128;
  entryFlip: v128;
  /** The range is [low, high). */
  low: f64;
  high: f64;
  /** Even cells over the range each name the stripe at their middle, which spares most boxes a search. */
  cells: usize;
  count: u32;
  /** The offset in a box of the low bound on the axis that is cut. */
  cutAt: usize;
}

const HEADER: usize = 192;

export function stripeAt(table: Stripes, index: u32): Stripe {
  return changetype<Stripe>(changetype<usize>(table) + HEADER + index * offsetof<Stripe>());
}

/** `boundaries` has count + 1 doubles. The four last arguments are the data's core on the two axes. */
export function tabulateStripes(
  table: Stripes,
  boundaries: usize,
  count: u32,
  cutAxis: u32,
  cutLow: f64,
  cutHigh: f64,
  sweepLow: f64,
  sweepHigh: f64,
): void {
  table.count = count;
  table.cutAt = 8 * cutAxis;
  table.low = load<f64>(boundaries);
  table.high = load<f64>(boundaries + 8 * count);
  table.sweepOrigin = f64x2.splat(sweepLow);
  table.sweepScale = f64x2.splat(scaleFor(sweepLow, sweepHigh, MAX_SWEEP_KEY));
  table.sweepSteps = f64x2.splat(MAX_SWEEP_KEY - 1);
  table.crossSteps = f64x2.splat(MAX_CROSS_KEY - 1);
  // Adding 2^52 leaves the rounded whole number in a double's low word. Keys start at 1.
  table.rounder = f64x2.splat(4503599627370497);
  table.entryOrder = i8x16(0, 0, 0, 0, 0, 1, 2, 3, 8, 9, 12, 13, 4, 5, 6, 7);
  table.entryFlip = i32x4(0, 0, MAX_CROSS_KEY << 16, 0);
  for (let s: u32 = 0; s < count; s++) {
    const stripe = stripeAt(table, s);
    stripe.start = load<f64>(boundaries + 8 * s);
    stripe.end = load<f64>(boundaries + 8 * s, 8);
    stripe.origin = isFinite(stripe.start) ? stripe.start : cutLow;
    stripe.scale = scaleFor(stripe.origin, isFinite(stripe.end) ? stripe.end : cutHigh, MAX_CROSS_KEY);
  }

  const steps = count * CELLS_PER_STRIPE;
  const origin = stripeAt(table, 0).origin;
  const scale = scaleFor(origin, isFinite(table.high) ? table.high : cutHigh, steps);
  table.cells = changetype<usize>(stripeAt(table, count));
  table.cellOrigin = f64x2.splat(origin);
  table.cellScale = f64x2.splat(scale);
  table.cellSteps = f64x2.splat(steps);
  for (let s: u32 = 0, step: u32 = 0; step <= steps; step++) {
    while (s + 1 < count && stripeAt(table, s).end <= origin + f64(step) / scale) s++;
    store<u16>(table.cells + 2 * step, s, 2);
  }
}

/** The factor that spreads `from..to` over `steps` keys. */
function scaleFor(from: f64, to: f64, steps: i32): f64 {
  // Halves, so that the difference of two huge coordinates stays finite.
  const scale = f64(steps) / 2 / (to / 2 - from / 2);
  return scale > 0 && scale < Infinity ? scale : 1;
}

/** The last stripe that starts at or before `value`, or else the first. The search spreads out from `guess`. */
export function findStripe(table: Stripes, value: f64, guess: u32): u32 {
  let low = guess;
  let high = guess;
  for (let step: u32 = 1; low > 0 && stripeAt(table, low).start > value; step *= 2) {
    high = low - 1;
    low -= min(step, low);
  }
  for (let step: u32 = 1; high + 1 < table.count && stripeAt(table, high).end <= value; step *= 2) {
    low = high + 1;
    high = min(high + step, table.count - 1);
  }
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (stripeAt(table, middle).start <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}
