import { lastAtMost } from '../../shared/search.js';
import type { Statistics } from '../../shared/statistics.js';

/** Few enough knots that each stands for several sampled boxes, which smooths the sample's noise. */
const BOXES_PER_KNOT = 8;

/**
 * An axis measured in rows: a coordinate's rank is the share of all boxes that start before it.
 * On this scale data is spread evenly, whatever its skew and outliers. It is held as evenly ranked knots.
 */
export type RankScale = Float64Array;

export function rankScale(sides: Statistics[], offset: number): RankScale {
  // Each side contributes in proportion to its rows.
  const rate = Math.min(...sides.map((side) => side.sample.length / 4 / side.boxes));
  const starts: number[] = [];
  for (const { sample, boxes } of sides) {
    const count = Math.max(1, Math.round(rate * boxes));
    for (let i = 0; i < count; i++) starts.push(sample[4 * Math.floor((i * sample.length) / 4 / count) + offset]);
  }
  const sorted = Float64Array.from(starts).sort();
  const steps = Math.ceil(sorted.length / BOXES_PER_KNOT);
  const knots = new Float64Array(steps + 1);
  for (let i = 0; i <= steps; i++) knots[i] = sorted[Math.round((i * (sorted.length - 1)) / steps)];
  return knots;
}

/** Writes the ranks of an interval's ends. Boxes that start at one coordinate take up their whole share. */
export function rankInterval(knots: RankScale, low: number, high: number, ranks: Float64Array): void {
  let knot = lastAtMost(knots, low);
  const highKnot = knot + 1 < knots.length && knots[knot + 1] <= high ? lastAtMost(knots, high, knot) : knot;
  if (knots[knot] === low) while (knot > 0 && knots[knot - 1] === low) knot--;
  ranks[0] = rankFrom(knots, knot, low);
  ranks[1] = rankFrom(knots, highKnot, high);
}

function rankFrom(knots: RankScale, knot: number, value: number): number {
  const steps = knots.length - 1;
  if (knot === steps || value <= knots[knot]) return knot / steps;
  // Halves, so that the difference of two huge coordinates stays finite.
  const within = (value / 2 - knots[knot] / 2) / (knots[knot + 1] / 2 - knots[knot] / 2);
  return (knot + (within || 0)) / steps;
}

export function coordinateAt(knots: RankScale, rank: number): number {
  const place = rank * (knots.length - 1);
  const knot = Math.min(knots.length - 2, Math.floor(place));
  const within = place - knot;
  const between = knots[knot] * (1 - within) + knots[knot + 1] * within;
  return Math.min(knots[knot + 1], Math.max(knots[knot], between));
}
