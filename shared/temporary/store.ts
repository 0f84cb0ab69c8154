// Where all that does not fit in memory goes. The main thread opens and frees files, and any thread writes and reads.
import { closeSync, readSync, writeSync } from 'node:fs';
import { CancelledError, SweepjoinError } from '../errors.js';
import { openNameless, temporaryFailure } from './folder.js';

/** Plain data, which a task may carry to another thread. */
export interface StoreFile {
  descriptor: number;
  /** Shared, and indexed by `State`. */
  state: BigInt64Array;
  /** Shared by the files of a store: the bytes that have been written to them. */
  written: BigInt64Array;
  advice: string;
}

const enum State {
  End,
  Users,
  Freed,
}

/** Each array starts at a multiple of this, so that arrays that are read back together can be used where they lie. */
const ALIGNMENT = 8;

/** The most that one call of the system is asked to move. */
const MOST_AT_ONCE = 2 ** 30;

/** The temporary files of a job or an attempt. It costs nothing until a file is opened. */
export class Store {
  private readonly files = new Set<StoreFile>();
  private readonly advice: string;
  private written = sharedCounters(1);
  private closed = false;

  /** `advice` ends the message if the disk is full. */
  constructor(advice = 'Point TMPDIR elsewhere, or raise --memory.') {
    this.advice = advice;
  }

  /** All that has been written, freed or not, to this store and its branches. */
  get bytes(): number {
    return Number(Atomics.load(this.written, 0));
  }

  /** A store that is closed by itself, and whose bytes count as this one's. */
  branch(advice = this.advice): Store {
    const branch = new Store(advice);
    branch.written = this.written;
    return branch;
  }

  /** A new file, for data that is freed together. */
  open(): StoreFile {
    if (this.closed) throw new CancelledError();
    const { advice } = this;
    try {
      const file = { descriptor: openNameless(), state: sharedCounters(3), written: this.written, advice };
      this.files.add(file);
      return file;
    } catch (error) {
      throw temporaryFailure('write to the temporary folder', error, advice);
    }
  }

  /** Gives back the disk space of a file that `open` returned. A task that still uses the file fails. */
  free(file: StoreFile): void {
    if (!this.files.delete(file)) return;
    Atomics.store(file.state, State.Freed, 1n);
    closeWhenUnused(file);
  }

  close(): void {
    this.closed = true;
    for (const file of this.files) this.free(file);
  }
}

/** The room that so many bytes take in a file. */
export function storedLength(bytes: number): number {
  return ALIGNMENT * Math.ceil(bytes / ALIGNMENT);
}

/** Writes the arrays one after another, each in its `storedLength`, and returns the position of the first. */
export function append(file: StoreFile, arrays: ArrayBufferView[]): number {
  const length = BigInt(arrays.reduce((total, array) => total + storedLength(array.byteLength), 0));
  const start = Number(Atomics.add(file.state, State.End, length));
  using(file, 'write to', () => {
    let [position, end] = [start, start];
    for (const array of arrays) {
      transfer(writeSync, file, array, position);
      if (array.byteLength > 0) end = position + array.byteLength;
      position += storedLength(array.byteLength);
    }
    // The padding at the end must exist too, for a reader that takes all the arrays at once.
    transfer(writeSync, file, new Uint8Array(position - end), end);
  });
  Atomics.add(file.written, 0, length);
  return start;
}

/** Fills an array, which may be shared, with the bytes from `position` on. */
export function readInto<T extends ArrayBufferView>(file: StoreFile, position: number, array: T): T {
  using(file, 'read from', () => transfer(readSync, file, array, position));
  return array;
}

type Move = (descriptor: number, bytes: Uint8Array, offset: number, length: number, position: number) => number;

function transfer(move: Move, { descriptor }: StoreFile, array: ArrayBufferView, position: number): void {
  for (let done = 0; done < array.byteLength; ) {
    const length = Math.min(array.byteLength - done, MOST_AT_ONCE);
    const moved = move(
      descriptor,
      new Uint8Array(array.buffer, array.byteOffset + done, length),
      0,
      length,
      position + done,
    );
    if (moved === 0) throw new Error('a file was cut off');
    done += moved;
  }
}

/** Keeps the descriptor open meanwhile. Once it is closed, its number may go to any other file. */
function using(file: StoreFile, act: string, work: () => void): void {
  Atomics.add(file.state, State.Users, 1n);
  try {
    if (Atomics.load(file.state, State.Freed)) throw new CancelledError();
    work();
  } catch (error) {
    throw error instanceof SweepjoinError ? error : temporaryFailure(`${act} the temporary folder`, error, file.advice);
  } finally {
    Atomics.sub(file.state, State.Users, 1n);
  }
}

function closeWhenUnused(file: StoreFile): void {
  if (Atomics.load(file.state, State.Users) === 0n) closeSync(file.descriptor);
  else setTimeout(closeWhenUnused, 10, file).unref();
}

function sharedCounters(count: number): BigInt64Array {
  return new BigInt64Array(new SharedArrayBuffer(8 * count));
}
