import { totalmem } from 'node:os';
import { tooLittleMemory } from '../../shared/footprint.js';

/** Spare buffers are dropped after this long without use. */
const IDLE_MILLISECONDS = 2000;

/** Dropping less than this is not worth a garbage collection. */
const WORTH_COLLECTING = 16 * 2 ** 20;

/** Most of what the machine or container has. */
export function defaultMemory(): number {
  return Math.floor(0.8 * Math.min(totalmem(), process.constrainedMemory() || Infinity));
}

/**
 * A worker's shared memory: its limit, what is in use, and spare buffers. The first touch of fresh
 * memory costs far more than a copy, so buffers go round. Allocation itself never fails when memory
 * is short, so the limit is checked here.
 */
export class Memory {
  readonly limit: number;
  private readonly collectGarbage: () => void;
  private used = 0;
  private spare: SharedArrayBuffer[] = [];
  private dropped = 0;
  private idleTimer?: NodeJS.Timeout;

  constructor(limit: number, collectGarbage: () => void) {
    this.limit = limit;
    this.collectGarbage = collectGarbage;
  }

  /** Fails unless `bytes` more would fit. */
  check(bytes: number): void {
    if (this.used + bytes > this.limit) throw tooLittleMemory(this.used + bytes, this.limit);
  }

  /** Counts memory that was allocated elsewhere. */
  reserve(bytes: number): void {
    this.check(bytes);
    this.used += bytes;
    const spareBytes = this.spare.reduce((total, buffer) => total + buffer.byteLength, 0);
    if (this.used + spareBytes > this.limit) this.dropSpare();
  }

  /** A buffer of at least `bytes`, with any contents. It counts until it is given back. */
  take(bytes: number): SharedArrayBuffer {
    const best = this.spare.findIndex(({ byteLength }) => byteLength >= bytes && byteLength <= 4 * bytes);
    // Some room to grow lets the next range use it too. Pages that are never touched cost nothing.
    const buffer = best < 0 ? new SharedArrayBuffer(Math.ceil(1.25 * bytes)) : this.spare.splice(best, 1)[0];
    this.reserve(bytes);
    return buffer;
  }

  /** Ends the use of `bytes`, of which `buffers` can serve again and `dropped` bytes cannot. */
  giveBack(bytes: number, buffers: SharedArrayBuffer[], dropped: number): void {
    this.used -= bytes;
    this.spare = [...this.spare, ...buffers].sort((a, b) => a.byteLength - b.byteLength);
    this.drop(dropped);
    clearTimeout(this.idleTimer);
    this.idleTimer = setTimeout(() => this.dropSpare(), IDLE_MILLISECONDS).unref();
  }

  dropSpare(): void {
    clearTimeout(this.idleTimer);
    this.drop(this.spare.splice(0).reduce((total, buffer) => total + buffer.byteLength, 0));
  }

  private drop(bytes: number): void {
    this.dropped += bytes;
    if (this.dropped < WORTH_COLLECTING) return;
    this.dropped = 0;
    this.collectGarbage();
  }
}
