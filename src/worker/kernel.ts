// The functions of `./kernel`, which documents them. Their arguments are addresses and counts.
import { readFileSync } from 'node:fs';

export interface Kernel {
  measureBoxes(boxes: number, count: number, totals: number): number;
  tabulateLanes(): void;
  tabulateStripes(table: number, boundaries: number, count: number, cutAxis: number, ...core: number[]): void;
  encodeBoxes(table: number, chunk: number, boxCount: number, enough: number): void;
  scatterEntries(
    entries: number,
    homes: number,
    entryCount: number,
    counts: number,
    stripes: number,
    bundle: number,
    directory: number,
  ): void;
  addDirectory(directory: number, stripes: number, sizes: number): void;
  gatherStripe(directories: number, bundles: number, stripe: number, target: number): void;
  filterEntries(entries: number, count: number, others: number, otherCount: number, rows: number): number;
  sortEntries(entries: number, count: number, spare: number, counts: number): void;
  indexRun(entries: number, count: number): void;
  sweepStep(
    cursor: number,
    outer: number,
    inner: number,
    innerCount: number,
    tie: number,
    columns: number,
    limit: number,
  ): void;
  settleOnKeys(columns: number): void;
  settleTies(columns: number): void;
  renumberEntries(entries: number, count: number, first: number, slots: number): void;
  settleOnBoxes(columns: number, boxes: number, slots: number): void;
}

/** The words of the columns' description, as in `./kernel/settle.ts`. */
export const enum Columns {
  OuterHits,
  InnerHits,
  OuterMatches,
  InnerMatches,
  OuterBoxes,
  InnerBoxes,
  Hits,
  Candidates,
  Matches,
  Ties,
  Words,
}

/** The words of an entry, as in `./kernel/entry.ts`. */
export const enum Entry {
  Slot = 0,
  Low = 1,
  Cross = 2,
  High = 3,
  Words = 4,
}

/** The words of a chunk, as in `./kernel/encode.ts`. */
export const enum Chunk {
  Boxes,
  Guesses,
  Awkward,
  Entries,
  Homes,
  FirstSlot,
  EntryCount,
  AwkwardCount,
  AwkwardDone,
  Words,
}

export const MAX_CROSS_KEY = 0x7fff;

/** The room that `tabulateStripes` needs. */
export function stripeTableBytes(stripes: number): number {
  return 256 + 64 * stripes;
}

/** The room of sorted entries with the columns that `indexRun` adds. */
export function runBytes(entries: number): number {
  return 24 * entries + 64;
}

let compiled: WebAssembly.Module | undefined;

export function compileKernel(): WebAssembly.Module {
  // V8 shares the machine code of equal modules between threads.
  compiled ??= new WebAssembly.Module(readFileSync(new URL('./kernel.wasm', import.meta.url)));
  return compiled;
}

export function kernelOn(memory: WebAssembly.Memory): Kernel {
  return new WebAssembly.Instance(compileKernel(), { env: { memory } }).exports as unknown as Kernel;
}

export const PAGE_BYTES = 2 ** 16;

/** One page short of 4 GiB, so that no address wraps round. */
export const MAX_PAGES = 2 ** 16 - 1;

export function kernelMemory(pages: number, maximum = pages): WebAssembly.Memory {
  return new WebAssembly.Memory({ initial: pages, maximum, shared: true });
}
