import { mapArrays, type NumberArray, typeOfArray } from '../runtime/map-arrays.js';
import { append, readInto, type StoreFile, storedLength } from './store.js';

/** Plain data, such as a batch or a block, whose arrays are in a file. It is plain data itself. */
export interface Saved<T> {
  file: StoreFile;
  position: number;
  /** What `load` needs. */
  bytes: number;
  /** The value, with empty arrays of the right types. */
  outline: T;
  /** The offset and the length of each of those arrays. */
  places: number[];
}

const EMPTY = new ArrayBuffer(0);

/** An array that occurs twice is written once. */
export function save<T>(file: StoreFile, value: T): Saved<T> {
  const offsets = new Map<NumberArray, number>();
  const places: number[] = [];
  let bytes = 0;
  const outline = mapArrays(value, (array) => {
    if (!offsets.has(array)) {
      offsets.set(array, bytes);
      bytes += storedLength(array.byteLength);
    }
    places.push(offsets.get(array) as number, array.length);
    return new (typeOfArray(array))(EMPTY, 0, 0);
  });
  return { file, position: append(file, [...offsets.keys()]), bytes, outline, places };
}

/** Reads the arrays into `room`, which has at least `saved.bytes` and starts at a multiple of 8. */
export function load<T>(saved: Saved<T>, room: Uint8Array = Buffer.allocUnsafeSlow(saved.bytes)): T {
  const { file, position, bytes, outline, places } = saved;
  readInto(file, position, room.subarray(0, bytes));
  let next = 0;
  return mapArrays(
    outline,
    (empty) => new (typeOfArray(empty))(room.buffer, room.byteOffset + places[next++], places[next++]),
  );
}
