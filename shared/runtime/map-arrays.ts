import type { ArrayType } from './shared-memory.js';

export type NumberArray = Uint8Array | Uint32Array | Float64Array;

/** A copy of plain data, with other typed arrays in the place of its own. */
export function mapArrays<T>(value: T, map: (array: NumberArray) => NumberArray): T {
  if (ArrayBuffer.isView(value)) return map(value as unknown as NumberArray) as T;
  if (Array.isArray(value)) return value.map((item) => mapArrays(item, map)) as T;
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, mapArrays(item, map)])) as T;
}

/** A `Buffer` counts as a `Uint8Array`, since its own constructor is deprecated. */
export function typeOfArray(array: NumberArray): ArrayType<NumberArray> {
  return (array instanceof Uint8Array ? Uint8Array : array.constructor) as ArrayType<NumberArray>;
}
