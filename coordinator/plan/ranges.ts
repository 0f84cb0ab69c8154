import { ENTRY_BYTES, GRANTED_BYTES, MAX_RANGE_ENTRIES, MAX_RANGES } from '../../shared/job/footprint.js';
import { MAX_RANGE_STRIPES, type Plan, type Range } from '../../shared/job/plan.js';
import { splitHeavyStripes, weighedRowsOf, weighStripes, weightOf } from './stripe-bytes.js';
import type { Placed } from './stripes.js';

/** What ranges may take in memory, and the samples by which that is judged. */
export interface ByteLimit {
  rangeBytes: number;
  samples: Float64Array[];
  /** The samples of the sides whose rows are results even if they have no geometry. */
  withEmpty: Float64Array[];
}

/** Ranges are made of whole stripes, so it takes a few for each to fill it. */
const STRIPES_PER_RANGE = 8;

/** Each range has its cost. So however little memory there is, only a small join has ranges smaller than this. */
const LEAST_RANGE_BYTES = GRANTED_BYTES / 4;
const RANGES_OF_SMALL_JOIN = 4;

/** Where the rows that come from earlier stripes fill a range already, it takes this share more. */
const LEAST_GAIN = 0.25;

/** Cuts the stripes into about `wanted` ranges of equal work, or more if `fits` asks for that. */
export function cutRanges(
  { workBefore, entriesBefore }: Placed,
  wanted: number,
  fits = (_from: number, _to: number): boolean => true,
): Range[] {
  const stripes = workBefore.length - 1;
  const total = workBefore[stripes];
  const ranges: Range[] = [];
  for (let from = 0; from < stripes; ) {
    const remaining = Math.max(1, wanted - ranges.length);
    const goal = remaining === 1 ? Infinity : workBefore[from] + (total - workBefore[from]) / remaining;
    const limit = Math.min(stripes, from + MAX_RANGE_STRIPES);
    const mayEndAt = (end: number): boolean =>
      entriesBefore[end] - entriesBefore[from] <= MAX_RANGE_ENTRIES &&
      (workBefore[end - 1] + workBefore[end]) / 2 <= goal &&
      fits(from, end);
    let to = from + 1;
    for (let high = limit; to < high; ) {
      const middle = (to + high + 1) >>> 1;
      if (mayEndAt(middle)) to = middle;
      else high = middle - 1;
    }
    ranges.push({
      from,
      to,
      share: (workBefore[to] - workBefore[from]) / total,
      entries: entriesBefore[to] - entriesBefore[from],
    });
    from = to;
  }
  return ranges;
}

/** Cuts by bytes as well as by work. Unless the stripes are `set`, those that are too heavy are cut first. */
export function cutRangesByBytes(
  given: Placed,
  wanted: number,
  limit: ByteLimit,
  { cutAt, reach, areStripesSet }: { cutAt: number; reach: number; areStripesSet: boolean },
): Pick<Plan, 'boundaries' | 'ranges' | 'rangeBytes'> {
  const rows = weighedRowsOf(limit.samples, cutAt, reach);
  const emptyBytes = weightOf(weighedRowsOf(limit.withEmpty, cutAt, reach).filter((row) => row.stretches.length === 0));
  const total = weightOf(rows);
  const least = Math.min(LEAST_RANGE_BYTES, total / RANGES_OF_SMALL_JOIN);
  for (let most = Math.max(limit.rangeBytes, least, total / MAX_RANGES); ; most *= 1.25) {
    const placed = areStripesSet ? given : splitHeavyStripes(given, rows, most / STRIPES_PER_RANGE);
    const { boundaries, entriesBefore } = placed;
    const bytesIn = weighStripes(boundaries, rows);
    // The entries of boxes that lie in many stripes can outweigh the rows.
    const mostEntries = Math.max(most, LEAST_RANGE_BYTES) / ENTRY_BYTES;
    const fits = (from: number, to: number): boolean => {
      const carried = bytesIn(from, from);
      const room = Math.max(most, carried + LEAST_GAIN * Math.min(carried, most));
      return bytesIn(from, to) <= room && entriesBefore[to] - entriesBefore[from] <= mostEntries;
    };
    const ranges = cutRanges(placed, wanted, fits).map((range) => ({ ...range, bytes: bytesIn(range.from, range.to) }));
    const end = boundaries.length - 1;
    const more = emptyBytes > most / STRIPES_PER_RANGE ? Math.ceil(emptyBytes / most) : 0;
    for (let i = 0; i < more; i++) ranges.push({ from: end, to: end, share: 0, entries: 0, bytes: emptyBytes / more });
    if (ranges.length <= MAX_RANGES || most > total + ENTRY_BYTES * entriesBefore[end])
      return { boundaries, ranges, rangeBytes: most };
  }
}
