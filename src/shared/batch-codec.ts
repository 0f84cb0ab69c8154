// A batch as bytes: a header of four 32-bit words, then its columns. All numbers are little-endian.
import type { Batch } from './batch.js';

const VERSION = 1;
const HEADER_WORDS = 4;

export function encodeBatch({ left, right, records }: Batch): Buffer {
  const header = Uint32Array.of(VERSION, left.length, records ? 1 : 0, records?.bytes.length ?? 0);
  const columns = [header, left, right, ...(records ? [records.ends, records.bytes] : [])];
  return Buffer.concat(
    columns.map(({ buffer, byteOffset, byteLength }) => Buffer.from(buffer, byteOffset, byteLength)),
  );
}

/** The batch's columns are views of `encoded` where its alignment allows. */
export function decodeBatch(encoded: Uint8Array): Batch {
  const { buffer, byteOffset } = encoded.byteOffset % 4 === 0 ? encoded : Uint8Array.from(encoded);
  const [version, pairs, hasRecords, recordBytes] = new Uint32Array(buffer, byteOffset, HEADER_WORDS);
  if (version !== VERSION) throw new Error(`A batch of results has the unknown version ${version}.`);
  const start = (column: number): number => byteOffset + 4 * (HEADER_WORDS + column * pairs);
  const column = (index: number): Uint32Array => new Uint32Array(buffer, start(index), pairs);
  const records = hasRecords ? { ends: column(2), bytes: new Uint8Array(buffer, start(3), recordBytes) } : undefined;
  return { left: column(0), right: column(1), records };
}
