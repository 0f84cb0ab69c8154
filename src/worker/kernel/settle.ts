// From hits to results: drop those that another stripe reports, and decide ties on the original doubles.
import { BOX, CROSS, crossLimits, ENTRY, HIGH, LOW, SLOT } from './entry';

/** The addresses of the columns that a step of the sweep fills. */
@unmanaged
export class Columns {
  outerHits: usize;
  innerHits: usize;
  /** The slots of the pairs that meet. */
  outerMatches: usize;
  innerMatches: usize;
  /** The boxes of the hits that are tied. */
  outerBoxes: usize;
  innerBoxes: usize;
  hits: u32;
  candidates: u32;
  matches: u32;
  ties: u32;
}

/** Moves the sure hits to the matches. Leaves the slots of the tied ones at the front of the hits. */
export function settleOnKeys(columns: Columns): void {
  const outerHits = columns.outerHits;
  const innerHits = columns.innerHits;
  let sureBytes: usize = 0;
  let tiedBytes: usize = 0;
  for (let at: usize = 0, end: usize = 4 * columns.hits; at < end; at += 4) {
    const outer = load<usize>(outerHits + at);
    const inner = load<usize>(innerHits + at);
    // Each sign bit says that one comparison holds strictly. The two halves of a cross word subtract at once.
    const room = crossLimits(load<i32>(outer, CROSS)) - load<i32>(inner, CROSS) + 0x7fff7fff;
    const along = (load<i32>(inner, LOW) - load<i32>(outer, HIGH)) & (load<i32>(outer, LOW) - load<i32>(inner, HIGH));
    const isStrict = (room & (room << 16) & along) >> 31;
    const step = 4 * isOurs(outer, inner);
    const outerSlot = load<u32>(outer, SLOT);
    const innerSlot = load<u32>(inner, SLOT);
    store<u32>(columns.outerMatches + sureBytes, outerSlot);
    store<u32>(columns.innerMatches + sureBytes, innerSlot);
    sureBytes += step & isStrict;
    if (isStrict) continue;
    store<u32>(outerHits + tiedBytes, outerSlot);
    store<u32>(innerHits + tiedBytes, innerSlot);
    tiedBytes += step;
  }
  columns.matches = u32(sureBytes / 4);
  columns.ties = u32(tiedBytes / 4);
}

/** Adds the ties whose boxes meet to the matches. */
export function settleTies(columns: Columns): void {
  let matches = columns.matches;
  for (let tie: u32 = 0; tie < columns.ties; tie++) {
    store<u32>(columns.outerMatches + 4 * matches, load<u32>(columns.outerHits + 4 * tie));
    store<u32>(columns.innerMatches + 4 * matches, load<u32>(columns.innerHits + 4 * tie));
    matches += meet(columns.outerBoxes + BOX * tie, columns.innerBoxes + BOX * tie);
  }
  columns.matches = matches;
}

/**
 * For stripes where ties are the rule, and every entry's box has been fetched. Moves each entry's slot to
 * `slots`, and gives it its number there and among the boxes, counting from `first`.
 */
export function renumberEntries(entries: usize, count: u32, first: u32, slots: usize): void {
  for (let i: u32 = 0; i < count; i++) {
    store<u32>(slots + 4 * (first + i), load<u32>(entries + ENTRY * i, SLOT));
    store<u32>(entries + ENTRY * i, first + i, SLOT);
  }
}

/** Settles hits whose entries are renumbered. */
export function settleOnBoxes(columns: Columns, boxes: usize, slots: usize): void {
  let matchBytes: usize = 0;
  for (let at: usize = 0, end: usize = 4 * columns.hits; at < end; at += 4) {
    const outer = load<usize>(columns.outerHits + at);
    const inner = load<usize>(columns.innerHits + at);
    const outerNumber = load<u32>(outer, SLOT);
    const innerNumber = load<u32>(inner, SLOT);
    store<u32>(columns.outerMatches + matchBytes, load<u32>(slots + 4 * outerNumber));
    store<u32>(columns.innerMatches + matchBytes, load<u32>(slots + 4 * innerNumber));
    matchBytes += 4 * (isOurs(outer, inner) & meet(boxes + BOX * outerNumber, boxes + BOX * innerNumber));
  }
  columns.matches = u32(matchBytes / 4);
}

/** The reference-point test: the intersection starts in this stripe, unless both boxes start before it. */
function isOurs(a: usize, b: usize): u32 {
  return u32(-i32(load<u16>(a, CROSS) | load<u16>(b, CROSS)) & -(load<i32>(a, LOW) | load<i32>(b, LOW))) >> 31;
}

function meet(a: usize, b: usize): u32 {
  const both = v128.and(f64x2.le(v128.load(a), v128.load(b, 16)), f64x2.le(v128.load(b), v128.load(a, 16)));
  return u32(i64x2.bitmask(both) + 1) >> 2;
}
