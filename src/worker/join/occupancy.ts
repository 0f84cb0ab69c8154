// One bit for each short stretch of each stripe, set where a side has a box.
// A box of the other side that covers no set bit cannot match, and is never scattered or sorted.

const STRETCH_BITS = 11;
const WORDS = 2 ** STRETCH_BITS / 32;

export function occupancyWords(stripes: number): number {
  return WORDS * stripes;
}

export function stretchOf(sweepKey: number): number {
  return sweepKey >> (30 - STRETCH_BITS);
}

export function isOccupied(bits: Int32Array, stripe: number, first: number, last: number): boolean {
  const lastWord = stripe * WORDS + (last >> 5);
  let mask = -1 << first;
  for (let word = stripe * WORDS + (first >> 5); word < lastWord; word++, mask = -1) {
    if (bits[word] & mask) return true;
  }
  return (bits[lastWord] & mask & ~(-2 << last)) !== 0;
}

export function occupy(bits: Int32Array, stripe: number, first: number, last: number): void {
  const lastWord = stripe * WORDS + (last >> 5);
  let mask = -1 << first;
  for (let word = stripe * WORDS + (first >> 5); word < lastWord; word++, mask = -1) setBits(bits, word, mask);
  setBits(bits, lastWord, mask & ~(-2 << last));
}

function setBits(bits: Int32Array, word: number, mask: number): void {
  // Most bits are set already, and a plain read is far cheaper than an atomic write.
  if ((bits[word] & mask) !== mask) Atomics.or(bits, word, mask);
}
