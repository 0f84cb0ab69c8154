import { UsageError } from '../../shared/errors.js';
import { copyShared } from '../../shared/runtime/shared-memory.js';
import { kernelMemory, MAX_PAGES, PAGE_BYTES } from '../kernel/kernel.js';
import type { Memory } from './memory.js';

/** The kernel keeps small tables below this address. */
const FIRST_ADDRESS = 10_240;

const CACHE_LINE = 64;

export function alignUp(bytes: number): number {
  return Math.ceil(bytes / CACHE_LINE) * CACHE_LINE;
}

/** The WebAssembly memory of one range, handed out from the bottom up. Only the main thread grows it. */
export class Arena {
  readonly wasm: WebAssembly.Memory;
  top = FIRST_ADDRESS;
  private readonly memory: Memory;
  private counted = 0;

  constructor(memory: Memory) {
    this.memory = memory;
    this.wasm = memory.takeArena() ?? kernelMemory(1, MAX_PAGES);
  }

  /** The address of `bytes` with any contents. */
  allocate(bytes: number): number {
    this.count(bytes);
    return this.setAside(bytes);
  }

  /** Counts bytes towards the worker's limit. */
  count(bytes: number): void {
    this.memory.reserve(bytes);
    this.counted += bytes;
  }

  /** Like `allocate` without the count: for scratch space, and for space that is counted as it gets used. */
  setAside(bytes: number): number {
    const address = this.top;
    this.top += alignUp(bytes);
    // The kernel may read a little beyond what it was given.
    const pages = Math.ceil((this.top + 4 * CACHE_LINE) / PAGE_BYTES);
    if (pages > MAX_PAGES) {
      throw new UsageError('Too many boxes fall into the same stripes for one pass. Choose other --partitions.');
    }
    const missing = pages - this.wasm.buffer.byteLength / PAGE_BYTES;
    if (missing > 0) this.wasm.grow(missing);
    return address;
  }

  /** The address of a copy of a small table. */
  store(table: ArrayBufferView): number {
    const address = this.setAside(table.byteLength);
    copyShared(table, Buffer.from(this.wasm.buffer, address, table.byteLength));
    return address;
  }

  /** How much more can be handed out that has been used before. */
  get warmBytes(): number {
    return Math.max(0, this.wasm.buffer.byteLength - this.top);
  }

  /** Returns the way to take back all that is handed out from now on. */
  mark(): () => void {
    const { top, counted } = this;
    return () => {
      this.memory.giveBack(this.counted - counted, [], 0);
      Object.assign(this, { top, counted });
    };
  }

  /** No task may still be using the arena. */
  end(): void {
    this.memory.giveBackArena(this.wasm, this.counted);
  }
}
