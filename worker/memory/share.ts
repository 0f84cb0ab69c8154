import { type ArrayType, copyShared, isShared, paddedSize } from '../../shared/runtime/shared-memory.js';
import { bytesOf } from '../../shared/table/bytes.js';

/** Plain data whose arrays have been copied to one shared buffer. */
export interface Shared<T> {
  value: T;
  /** How much of the buffer they take. */
  bytes: number;
  /** Set if they did not fit in the buffer that was offered. */
  newBuffer?: SharedArrayBuffer;
}

type NumberArray = Uint8Array | Uint32Array | Float64Array;

/** Arrays that are shared already stay where they are, and one that occurs twice is copied once. */
export function share<T>(value: T, offered?: SharedArrayBuffer, used = 0): Shared<T> {
  const { places, bytes } = layOut(value);
  const fits = offered !== undefined && used + bytes <= offered.byteLength;
  // A little more lets the buffer serve again. Pages that are never touched cost nothing.
  const buffer = fits ? offered : new SharedArrayBuffer(paddedSize(Math.ceil(1.25 * bytes)));
  const copies = new Map<NumberArray, NumberArray>();
  for (const [array, place] of places) {
    const Type = (array instanceof Uint8Array ? Uint8Array : array.constructor) as ArrayType<NumberArray>;
    const copy = new Type(buffer, (fits ? used : 0) + place, array.length);
    copyShared(array, bytesOf(copy));
    copies.set(array, copy);
  }
  return {
    value: mapArrays(value, (array) => copies.get(array) ?? array),
    bytes,
    newBuffer: fits ? undefined : buffer,
  };
}

function mapArrays<T>(value: T, map: (array: NumberArray) => NumberArray): T {
  if (ArrayBuffer.isView(value)) return map(value as unknown as NumberArray) as T;
  if (Array.isArray(value)) return value.map((item) => mapArrays(item, map)) as T;
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, mapArrays(item, map)])) as T;
}

export function bytesToShare(value: unknown): number {
  return layOut(value).bytes;
}

function layOut(value: unknown): { places: Map<NumberArray, number>; bytes: number } {
  const places = new Map<NumberArray, number>();
  let bytes = 0;
  mapArrays(value, (array) => {
    if (isShared(array) || places.has(array)) return array;
    places.set(array, bytes);
    bytes += 8 * Math.ceil(array.byteLength / 8);
    return array;
  });
  return { places, bytes };
}
