import { overflowBytes, stepBytes } from '../../shared/job/footprint.js';
import { load, save } from '../../shared/temporary/saved.js';
import type { Store, StoreFile } from '../../shared/temporary/store.js';

const PARKED_FILE_BYTES = 1 << 28;

/** What all the jobs of a worker may keep in memory of the things that can go to disk: groups, and results that wait. */
export interface Allowance {
  /** The worker's `--memory`. */
  memory: number;
  readonly limit: number;
  used: number;
  /** What one task works on. */
  stepBytes: number;
}

/** It shrinks to a quarter as the rows and stripes, which take `otherBytes`, use up the memory. */
export function allowanceOf(memory: number, threads: number, otherBytes = (): number => 0): Allowance {
  const most = overflowBytes(memory);
  return {
    memory,
    get limit() {
      return Math.min(most, Math.max(most / 4, memory - otherBytes()));
    },
    used: 0,
    stepBytes: stepBytes(memory, threads),
  };
}

/** The use that a job or an attempt makes of the allowance, and the store for what does not fit in it. */
export class Overflow {
  readonly allowance: Allowance;
  readonly store: Store;
  private used = 0;
  private isClosed = false;
  /** The file of the parked values, and how many of them are still to be fetched. */
  private parked?: { file: StoreFile; count: number };

  /** It closes the store in the end. */
  constructor(allowance: Allowance, store: Store) {
    this.store = store;
    this.allowance = allowance;
  }

  get isFull(): boolean {
    return this.allowance.used > this.allowance.limit;
  }

  /** Counts bytes that are now held or, if the number is negative, no longer. */
  count(bytes: number): void {
    if (this.isClosed) return;
    this.used += bytes;
    this.allowance.used += bytes;
  }

  /** Keeps plain data until the function that it returns is called, once: in memory if it fits, and else on disk. */
  park<T>(value: T, bytes: number): () => T {
    return bytes > 0 && this.allowance.used + bytes > this.allowance.limit
      ? this.onDisk(value)
      : this.inMemory(value, bytes);
  }

  close(): void {
    this.count(-this.used);
    this.isClosed = true;
    this.store.close();
  }

  private inMemory<T>(value: T, bytes: number): () => T {
    this.count(bytes);
    return () => {
      this.count(-bytes);
      return value;
    };
  }

  private onDisk<T>(value: T): () => T {
    const parked = this.parked ?? { file: this.store.open(), count: 0 };
    const saved = save(parked.file, value);
    parked.count++;
    // Space comes back only with a whole file, so a large one takes no more.
    this.parked = saved.position < PARKED_FILE_BYTES ? parked : undefined;
    return () => {
      const loaded = load(saved);
      if (--parked.count === 0 && parked !== this.parked) this.store.free(parked.file);
      return loaded;
    };
  }
}
