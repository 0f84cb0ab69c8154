// Plain data in a file of the store: the length of its outline, the outline, and then its typed arrays as they are.
import { Deserializer, Serializer } from 'node:v8';
import type { ArrayType } from '../runtime/shared-memory.js';
import { append, readInto, type StoreFile, storedLength } from './store.js';

/** Where a value, such as a batch or a block, lies. It is small, and a task may carry it to another thread. */
export interface Saved<T> {
  file: StoreFile;
  position: number;
  /** What `load` needs. */
  bytes: number;
  /** Never set. It only ties the place to the value's type. */
  holds?: T;
}

type NumberArray = ArrayBufferView & { length: number };

const TYPES: ArrayType<NumberArray>[] = [
  Uint8Array,
  Uint32Array,
  Float64Array,
  Int32Array,
  Float32Array,
  Int8Array,
  Int16Array,
  Uint16Array,
  BigInt64Array,
  BigUint64Array,
];

const LENGTH_BYTES = 8;

export function save<T>(file: StoreFile, value: T): Saved<T> {
  const parts = partsOf(value);
  return { file, position: append(file, parts), bytes: lengthOfParts(parts) };
}

/**
 * A value's bytes, in parts that each take their `storedLength`. An array or an object that occurs twice is there once.
 * A `Buffer` comes back as a `Uint8Array`.
 */
export function partsOf(value: unknown): ArrayBufferView[] {
  const writer = new OutlineWriter();
  writer.writeValue(value);
  const outline = writer.releaseBuffer();
  return [Float64Array.of(outline.length), outline, ...writer.arrays];
}

export function lengthOfParts(parts: ArrayBufferView[]): number {
  return parts.reduce((total, part) => total + storedLength(part.byteLength), 0);
}

/** The value whose parts lie in `bytes`, which start at a multiple of 8. Its arrays are views of them. */
export function valueIn<T>(bytes: Uint8Array): T {
  return new OutlineReader(bytes).readValue();
}

/** The value's arrays lie in `room`, which has at least `saved.bytes` and starts at a multiple of 8. */
export function load<T>(saved: Saved<T>, room: Uint8Array = Buffer.allocUnsafeSlow(saved.bytes)): T {
  return valueIn(readInto(saved.file, saved.position, room.subarray(0, saved.bytes)));
}

class OutlineWriter extends Serializer {
  readonly arrays: NumberArray[] = [];

  constructor() {
    super();
    (
      this as unknown as { _setTreatArrayBufferViewsAsHostObjects(flag: boolean): void }
    )._setTreatArrayBufferViewsAsHostObjects(true);
    this.writeHeader();
  }

  _writeHostObject(array: NumberArray): void {
    this.writeUint32(TYPES.findIndex((Type) => Type.name === (array as Uint8Array)[Symbol.toStringTag]));
    this.writeDouble(array.length);
    this.arrays.push(array);
  }
}

class OutlineReader extends Deserializer {
  private readonly memory: ArrayBufferLike;
  private next: number;

  constructor({ buffer, byteOffset }: Uint8Array) {
    const [length] = new Float64Array(buffer, byteOffset, 1);
    super(new Uint8Array(buffer, byteOffset + LENGTH_BYTES, length));
    this.memory = buffer;
    this.next = byteOffset + LENGTH_BYTES + storedLength(length);
    this.readHeader();
  }

  _readHostObject(): NumberArray {
    const array = new TYPES[this.readUint32()](this.memory, this.next, this.readDouble());
    this.next += storedLength(array.byteLength);
    return array;
  }
}
