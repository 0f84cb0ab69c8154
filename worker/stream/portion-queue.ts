import { type Block, boxesIn } from '../rows/block.js';
import { type HeldWindow, rowStartFrom } from './portion.js';
import type { PortionResult } from './portion-task.js';

/** Some rows of a split that are still to be passed on. */
export interface Portion {
  from: number;
  to: number;
  window?: HeldWindow;
  /** Set once it has been started. The function fetches the result from where it waits. */
  result?: Promise<() => PortionResult>;
}

/** The portions of one split, in order. They get smaller where rows have many matches, and larger again after that. */
export class PortionQueue {
  readonly portions: Portion[];
  private readonly block: Block;
  /** The most slots of a portion that starts now. */
  private size = Infinity;

  constructor(block: Block, mostSlots: number) {
    this.block = block;
    this.portions = this.cut(0, boxesIn(block), mostSlots);
  }

  /** The first `count`, which are to run now. */
  front(count: number): Portion[] {
    const { portions } = this;
    for (let i = 0; i < Math.min(count, portions.length); i++) {
      const { from, to, result } = portions[i];
      const end = result || to - from <= 1.5 * this.size ? to : this.endOfFront(from, to);
      if (end < to) portions.splice(i, 1, { from, to: end }, { from: end, to });
    }
    return portions.slice(0, count);
  }

  /** Takes out the first portion, and puts back what its task has left. */
  advance({ next, isLight }: PortionResult): void {
    const { from, to, window } = this.portions[0];
    if (next === from) {
      // The portions after one with too many pairs are likely to have as many.
      this.size = Math.min(this.size, Math.ceil((to - from) / 4));
      this.portions[0] = { from, to };
      return;
    }
    if (isLight && !window && to - from >= this.size) this.size *= 2;
    // What is left goes on in portions of the size that one task managed.
    this.portions.splice(0, 1, ...this.cut(next, to, Math.max(1.5 * (next - from), (to - next) / 64)));
  }

  /** Has the first portion, which is one row, meet the held slots a window at a time. */
  cutInWindows(heldSlots: number, width: number): void {
    const { from, to } = this.portions[0];
    const windows = Array.from({ length: Math.ceil(heldSlots / width) }, (_, i) => ({
      from: i * width,
      to: Math.min(heldSlots, (i + 1) * width),
    }));
    this.portions.splice(0, 1, ...windows.map((window) => ({ from, to, window })));
  }

  /** Where `size` slots end. If that is inside the last row, the cut comes before that row, or nothing would be cut off. */
  private endOfFront(from: number, to: number): number {
    for (let slot = from + this.size; slot > from; slot--) {
      const end = rowStartFrom(this.block, slot);
      if (end < to) return end;
    }
    return to;
  }

  /** Even portions of whole rows. */
  private cut(from: number, to: number, mostSlots: number): Portion[] {
    const step = Math.ceil((to - from) / Math.ceil((to - from) / Math.max(1, mostSlots)));
    const portions: Portion[] = [];
    for (let start = from; start < to; start = portions[portions.length - 1].to)
      portions.push({ from: start, to: Math.min(to, rowStartFrom(this.block, start + step)) });
    return portions;
  }
}
