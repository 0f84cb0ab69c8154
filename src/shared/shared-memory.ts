interface Column {
  buffer: ArrayBufferLike;
  length: number;
}

export interface ColumnType<T extends Column> {
  new (buffer: ArrayBufferLike, byteOffset?: number, length?: number): T;
  BYTES_PER_ELEMENT: number;
}

/** A zeroed typed array that threads share instead of copying. */
export function sharedArray<T extends Column>(Type: ColumnType<T>, length: number): T {
  return new Type(new SharedArrayBuffer(length * Type.BYTES_PER_ELEMENT));
}

export function sharedCopy<T extends Column & { set(values: ArrayLike<number>): void }>(
  Type: ColumnType<T>,
  values: ArrayLike<number>,
): T {
  const copy = sharedArray(Type, values.length);
  copy.set(values);
  return copy;
}

export function isShared(column: Column): boolean {
  return column.buffer instanceof SharedArrayBuffer;
}
