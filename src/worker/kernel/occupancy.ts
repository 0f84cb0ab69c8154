// A coarse picture of where one side's boxes lie in a stripe: a row of 32 bits for each short stretch.
// A box of the other side that covers no set bit cannot match, and is never sorted or swept.
import { CROSS, ENTRY, HIGH, LOW, MAX_CROSS_KEY } from './entry';

const MAX_STRETCH_BITS = 13;

/** A box longer than this many stretches is kept unseen, and too many of them spoil the picture. */
const LONG: u32 = 64;

/** Drops the entries that meet nothing of `others`, and returns how many are left. `rows` is 32 KiB of scratch. */
export function filterEntries(entries: usize, count: u32, others: usize, otherCount: u32, rows: usize): u32 {
  const othersEnd = others + ENTRY * otherCount;
  let least = v128.load(others);
  let most = least;
  for (let at = others; at < othersEnd; at += ENTRY) {
    least = i32x4.min_s(least, v128.load(at));
    most = i32x4.max_s(most, v128.load(at));
  }
  const first = i32x4.extract_lane(least, 1);
  const span = i32x4.extract_lane(most, 3) - first;
  const shift = max(0, 32 - clz(span) - min(MAX_STRETCH_BITS, 33 - clz<i32>(count + otherCount)));
  memory.fill(rows, 0, 4 * ((span >> shift) + 1));

  let allowed: i32 = 8 * (count + otherCount);
  for (let at = others; at < othersEnd; at += ENTRY) {
    const columns = columnsOf(load<i32>(at, CROSS));
    const from = rows + 4 * ((load<i32>(at, LOW) - first) >> shift);
    const to = rows + 4 * ((load<i32>(at, HIGH) - first) >> shift);
    store<i32>(from, load<i32>(from) | columns);
    store<i32>(to, load<i32>(to) | columns);
    if (to - from <= 4) continue;
    for (let row = from + 4; row < to; row += 4, allowed--) store<i32>(row, load<i32>(row) | columns);
    if (allowed < 0) return count;
  }

  let kept = entries;
  for (let at = entries, end = entries + ENTRY * count; at < end; at += ENTRY) {
    const low = load<i32>(at, LOW) - first;
    const high = load<i32>(at, HIGH) - first;
    const from = rows + 4 * (clamp(low, span) >> shift);
    const to = rows + 4 * (clamp(high, span) >> shift);
    let occupied = load<i32>(from) | load<i32>(to);
    if (to - from > 4 * LONG) occupied = -1;
    else if (to - from > 4) for (let row = from + 4; row < to; row += 4) occupied |= load<i32>(row);
    occupied &= columnsOf(load<i32>(at, CROSS)) & ~((high | (span - low)) >> 31);
    v128.store(kept, v128.load(at));
    kept += ENTRY * u32(occupied !== 0);
  }
  return u32((kept - entries) / ENTRY);
}

/** The 32nds of the stripe's width that a box covers. */
function columnsOf(cross: i32): i32 {
  return (-1 << ((cross & MAX_CROSS_KEY) >> 10)) & (-1 >>> (cross >> 26));
}

function clamp(value: i32, limit: i32): i32 {
  return min(max(value, 0), limit);
}
