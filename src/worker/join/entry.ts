// An entry is a box's copy in a stripe: four 32-bit words, with integer keys in place of coordinates.
// Keys keep the order of coordinates but may merge close ones. So unequal keys decide a comparison,
// and equal keys send it to the original doubles. Key 0 means "starts before this stripe".

export enum Entry {
  /** The row's slot in its side. */
  Slot = 0,
  /** The low key along the sweep axis. */
  Low = 1,
  /** Both keys across the sweep axis: the low one in the low half, the high one in the high half. */
  Cross = 2,
  /** The high key along the sweep axis. */
  High = 3,
  Words = 4,
}

export enum MaxKey {
  Sweep = 0x3fff_ffff,
  Cross = 0x7fff,
}

/** The factor that spreads `from..to` over `steps` keys. */
export function scaleFor(from: number, to: number, steps: number): number {
  const scale = steps / 2 / (to / 2 - from / 2);
  return scale > 0 && scale < Infinity ? scale : 1;
}

/** A key from 1 to `max`. It never decreases as `value` grows. */
export function keyOf(value: number, origin: number, scale: number, max: number): number {
  const scaled = (value - origin) * scale;
  return scaled >= max - 1 ? max : scaled > 0 ? 1 + (scaled | 0) : 1;
}
