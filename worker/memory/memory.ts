import { totalmem } from 'node:os';
import { crowdedOut, GRANTED_BYTES } from '../../shared/job/footprint.js';
import { paddedSize } from '../../shared/runtime/shared-memory.js';

/** Spare buffers are dropped after this long without use. */
const IDLE_MILLISECONDS = 5000;

/** Dropping less than this is not worth a garbage collection. */
const WORTH_COLLECTING = 16 * 2 ** 20;

/** Most of what the machine or container has. */
export function defaultMemory(): number {
  return Math.floor(0.8 * Math.min(totalmem(), process.constrainedMemory() || Infinity));
}

/**
 * A worker's shared memory: its limit, what is in use, and spare buffers. The first touch of fresh
 * memory costs far more than a copy, so buffers go round. A job is planned to fit the limit, so one
 * that passes it a little goes on, unless it can wait for other jobs to end.
 */
export class Memory {
  readonly limit: number;
  used = 0;
  /** True while a job that is refused would get another turn. */
  mayRefuse = (): boolean => false;
  private readonly collectGarbage: () => void;
  private spare: SharedArrayBuffer[] = [];
  private spareArenas: WebAssembly.Memory[] = [];
  private dropped = 0;
  private idleTimer?: NodeJS.Timeout;

  constructor(limit: number, collectGarbage: () => void) {
    this.limit = limit;
    this.collectGarbage = collectGarbage;
  }

  /** Counts memory that is about to be used, or fails if other jobs crowd it out. */
  reserve(bytes: number): void {
    this.check(bytes);
    this.used += bytes;
    if (this.used + this.spareBytes() > this.limit) this.dropSpare();
  }

  /** The largest spare WebAssembly memory. What is used of it must be reserved. */
  takeArena(): WebAssembly.Memory | undefined {
    return this.spareArenas.pop();
  }

  giveBackArena(arena: WebAssembly.Memory, reserved: number): void {
    this.spareArenas = [...this.spareArenas, arena].sort((a, b) => a.buffer.byteLength - b.buffer.byteLength);
    this.giveBack(reserved, [], 0);
  }

  /** A buffer of at least `bytes`, with any contents. It counts until it is given back. */
  take(bytes: number): SharedArrayBuffer {
    this.check(bytes);
    const best = this.spare.findIndex(({ byteLength }) => byteLength >= bytes && byteLength <= paddedSize(4 * bytes));
    // Some room to grow lets the next range use it too. Pages that are never touched cost nothing.
    const buffer =
      best < 0 ? new SharedArrayBuffer(paddedSize(Math.ceil(1.25 * bytes))) : this.spare.splice(best, 1)[0];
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
    this.drop(this.spareBytes());
    this.spare = [];
    this.spareArenas = [];
  }

  private check(bytes: number): void {
    if (this.used + bytes > Math.max(this.limit, GRANTED_BYTES) && this.mayRefuse()) throw crowdedOut(this.limit);
  }

  private spareBytes(): number {
    const buffers = [...this.spare, ...this.spareArenas.map((arena) => arena.buffer)];
    return buffers.reduce((total, buffer) => total + buffer.byteLength, 0);
  }

  private drop(bytes: number): void {
    this.dropped += bytes;
    if (this.dropped < WORTH_COLLECTING) return;
    this.dropped = 0;
    this.collectGarbage();
  }
}
