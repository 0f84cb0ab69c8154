import { Entry } from './entry.js';

const MAX_DIGIT_BITS = 11;
const SHORT = 24;

const firstCounts = new Int32Array(1 << MAX_DIGIT_BITS);
const secondCounts = new Int32Array(1 << MAX_DIGIT_BITS);

/** Sorts entries in place by their low sweep key. `spare` is scratch space at least as long. */
export function sortEntries(entries: Int32Array, spare: Int32Array): void {
  const count = entries.length / Entry.Words;
  if (count <= SHORT) {
    insertionSort(entries, count * count);
    return;
  }
  let min = entries[Entry.Low];
  let max = min;
  for (let at = Entry.Low; at < entries.length; at += Entry.Words) {
    const key = entries[at];
    if (key < min) min = key;
    if (key > max) max = key;
  }
  const keyBits = 32 - Math.clz32(max - min);
  const digitBits = Math.min(MAX_DIGIT_BITS, 31 - Math.clz32(count));
  const unsortedBits = Math.max(0, keyBits - 2 * digitBits);

  // Two radix passes over the top bits leave few entries out of place, unless the keys are tightly clumped.
  sortByTwoDigits(entries, spare, min, unsortedBits, digitBits);
  if (unsortedBits === 0 || insertionSort(entries, 4 * count)) return;
  sortByTwoDigits(entries, spare, min, 0, 8);
  sortByTwoDigits(entries, spare, min, 16, 8);
}

function sortByTwoDigits(entries: Int32Array, spare: Int32Array, min: number, shift: number, bits: number): void {
  const mask = (1 << bits) - 1;
  const first = firstCounts.fill(0, 0, mask + 1);
  const second = secondCounts.fill(0, 0, mask + 1);
  for (let at = Entry.Low; at < entries.length; at += Entry.Words) {
    const digits = (entries[at] - min) >> shift;
    first[digits & mask]++;
    second[(digits >> bits) & mask]++;
  }
  for (let digit = 0, firstStart = 0, secondStart = 0; digit <= mask; digit++) {
    firstStart += first[digit];
    first[digit] = firstStart - first[digit];
    secondStart += second[digit];
    second[digit] = secondStart - second[digit];
  }
  distribute(entries, spare, entries.length, first, min, shift, mask);
  distribute(spare, entries, entries.length, second, min, shift + bits, mask);
}

function distribute(
  from: Int32Array,
  to: Int32Array,
  length: number,
  starts: Int32Array,
  min: number,
  shift: number,
  mask: number,
): void {
  for (let at = 0; at < length; at += Entry.Words) {
    const key = from[at + Entry.Low];
    const target = Entry.Words * starts[((key - min) >> shift) & mask]++;
    to[target] = from[at];
    to[target + 1] = key;
    to[target + 2] = from[at + 2];
    to[target + 3] = from[at + 3];
  }
}

/** Gives up, and returns false, after about `moves` moves. */
function insertionSort(entries: Int32Array, moves: number): boolean {
  let allowed = moves;
  for (let at = Entry.Words; at < entries.length; at += Entry.Words) {
    const key = entries[at + Entry.Low];
    if (entries[at - Entry.Words + Entry.Low] <= key) continue;
    const slot = entries[at];
    const cross = entries[at + 2];
    const high = entries[at + 3];
    let hole = at;
    for (; hole > 0 && entries[hole - Entry.Words + Entry.Low] > key; hole -= Entry.Words, allowed--) {
      entries[hole] = entries[hole - 4];
      entries[hole + 1] = entries[hole - 3];
      entries[hole + 2] = entries[hole - 2];
      entries[hole + 3] = entries[hole - 1];
    }
    entries[hole] = slot;
    entries[hole + 1] = key;
    entries[hole + 2] = cross;
    entries[hole + 3] = high;
    if (allowed < 0) return false;
  }
  return true;
}
