// The memory in which a thread decodes and encodes pages, and the loops in assembly/ that work on it.
import { readFileSync } from 'node:fs';
import { MemoryError } from '../../../shared/errors.js';

export const enum Order {
  Signed = 0,
  Unsigned = 1,
  Float = 2,
}

type Loop =
  | 'buildDictionary'
  | 'compress'
  | 'copySpans'
  | 'countLevels'
  | 'decodeDeltas'
  | 'decodeIndices'
  | 'decodeLevels'
  | 'encodeIndices'
  | 'encodeLevels'
  | 'expand'
  | 'findBound'
  | 'findSpans'
  | 'lookUp'
  | 'markRows'
  | 'measureSpans'
  | 'spreadOffsets'
  | 'spreadValues'
  | 'writePlain';

type Loops = Record<Loop, (...numbers: number[]) => number> & {
  memory: { buffer: ArrayBuffer; grow(pages: number): void };
};

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: Loops };
};

const WASM_PAGE_BYTES = 1 << 16;
/** Addresses come back from the loops as signed numbers. */
const MOST_BYTES = 2 ** 31 - WASM_PAGE_BYTES;
/** WebAssembly's memory cannot shrink, so one that has grown past this is let go of. */
const KEPT_BYTES = 2 ** 28;
/** The loops move whole words, and may touch this much past what they need. */
const SLACK_BYTES = 64;

/** A part of the heap that can grow, and may move when it does. */
export class Region {
  at = 0;
  size = 0;
  private capacity = -1;
  private readonly heap: Heap;

  constructor(heap: Heap) {
    this.heap = heap;
  }

  /** Makes room after `size`, and returns its address. */
  reserve(more: number): number {
    const needed = this.size + more;
    if (needed > this.capacity) {
      // Spare memory costs nothing until it is touched.
      const capacity = Math.ceil(Math.max(1 << 21, (needed < 2 ** 26 ? 2 : 1.25) * needed) / 16) * 16;
      const at = this.heap.allocate(capacity + SLACK_BYTES);
      this.heap.bytes.copyWithin(at, this.at, this.at + this.size);
      this.at = at;
      this.capacity = capacity;
    }
    return this.at + this.size;
  }

  /** Makes it longer, and returns the address of the new part. */
  extend(more: number): number {
    const at = this.reserve(more);
    this.size += more;
    return at;
  }

  /** Replaces its contents with a copy of an array from outside the heap. */
  load({ buffer, byteOffset }: ArrayBufferView, bytes: number): number {
    this.size = 0;
    const at = this.reserve(bytes);
    this.heap.bytes.set(new Uint8Array(buffer, byteOffset, bytes), at);
    return at;
  }

  /** It is valid until any region grows. */
  view(): Buffer {
    return this.heap.bytes.subarray(this.at, this.at + this.size);
  }
}

let compiled: object | undefined;

/** Views of it end when it grows, so its users keep addresses. Reading and writing share its regions. */
export class Heap {
  readonly loops: Loops;
  bytes: Buffer;
  /** Of one leaf: its levels, its values without the nulls, and where each of those ends if they differ in length. */
  readonly definitions = new Region(this);
  readonly repetitions = new Region(this);
  readonly values = new Region(this);
  readonly ends = new Region(this);
  readonly dictionary = new Region(this);
  readonly entries = new Region(this);
  /** These hold what one page needs. */
  readonly page = new Region(this);
  readonly indices = new Region(this);
  readonly spans = new Region(this);
  readonly spare = new Region(this);
  private top: number;

  constructor() {
    compiled ??= new WebAssembly.Module(readFileSync(new URL('./pages.wasm', import.meta.url)));
    this.loops = new WebAssembly.Instance(compiled).exports;
    this.bytes = Buffer.from(this.loops.memory.buffer);
    this.top = this.bytes.length;
  }

  get isKept(): boolean {
    return this.bytes.length <= KEPT_BYTES;
  }

  allocate(bytes: number): number {
    if (!(this.top + bytes <= MOST_BYTES))
      throw new MemoryError('A column of a Parquet row group takes too much memory. Write smaller row groups.');
    this.top += bytes;
    this.loops.memory.grow(Math.ceil((this.top - this.bytes.length) / WASM_PAGE_BYTES));
    this.bytes = Buffer.from(this.loops.memory.buffer);
    return this.top - bytes;
  }

  words(at: number, count: number): Uint32Array {
    return new Uint32Array(this.bytes.buffer, at, count);
  }
}

let kept: Heap | undefined;

export function withHeap<T>(use: (heap: Heap) => T): T {
  const heap = kept ?? new Heap();
  kept = undefined;
  try {
    return use(heap);
  } finally {
    if (heap.isKept) kept = heap;
  }
}

export function dropHeap(): void {
  kept = undefined;
}
