// A parcel is some rows of one range, as the bytes of a saved value. It has that form in the temporary folder,
// between two workers and in the range itself, where its arrays are used as they lie. So nobody has to unpack it.
import { copyShared } from '../../shared/runtime/shared-memory.js';
import { bytesOf } from '../../shared/table/bytes.js';
import { storedLength } from '../../shared/temporary/store.js';
import type { ScannedRows } from '../rows/block.js';

/** Each box has a row in the shapes and the columns. Only the first box of an input's row has anything there. */
export interface Parcel extends ScannedRows {
  /** The number of each box's row in its input. */
  numbers: Uint32Array;
  /** Where its shapes have pointers to large ones. */
  pointers?: Uint32Array;
}

/** Copies the parts to the start of `target`. */
export function writeParts(parts: ArrayBufferView[], target: Uint8Array): void {
  let at = 0;
  for (const part of parts) {
    const room = bytesOf(target.subarray(at, at + storedLength(part.byteLength)));
    copyShared(part, room);
    // What was there before must not leave the process.
    room.fill(0, part.byteLength);
    at += room.length;
  }
}
