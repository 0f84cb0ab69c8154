import type { ArrayType } from '../../shared/runtime/shared-memory.js';
import type { Memory } from './memory.js';

/** The memory that one job or one range holds. It is given back all at once. */
export class Allotment {
  private readonly memory: Memory;
  private buffers: SharedArrayBuffer[] = [];
  private taken = 0;
  private held = 0;

  constructor(memory: Memory) {
    this.memory = memory;
  }

  /** A shared array with any contents. */
  array<T extends ArrayBufferView & { length: number }>(Type: ArrayType<T>, length: number): T {
    const bytes = length * Type.BYTES_PER_ELEMENT;
    const buffer = this.memory.take(bytes);
    this.buffers.push(buffer);
    this.taken += bytes;
    return new Type(buffer, 0, length);
  }

  /** Ends the use of one of its arrays early. */
  giveBack({ buffer, byteLength }: ArrayBufferView): void {
    this.buffers = this.buffers.filter((own) => own !== buffer);
    this.taken -= byteLength;
    this.memory.giveBack(byteLength, [buffer as SharedArrayBuffer], 0);
  }

  /** Counts memory that a thread allocated. */
  hold(bytes: number): void {
    this.memory.reserve(bytes);
    this.held += bytes;
  }

  /** No task may still be using the memory. */
  end(): void {
    this.memory.giveBack(this.taken + this.held, this.buffers, this.held);
    this.buffers = [];
    this.taken = this.held = 0;
  }
}
