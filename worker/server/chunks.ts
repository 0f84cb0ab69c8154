// Parcels and large shapes go between workers in chunks, since a message has a limit.
import { UnavailableError } from '../../shared/errors.js';
import { copyShared, isShared } from '../../shared/runtime/shared-memory.js';
import { bytesOf } from '../../shared/table/bytes.js';
import type { RoomFor } from '../exchange/peers.js';

export interface Chunk {
  /** Of the whole that it is a part of. */
  totalBytes: number;
  bytes: Uint8Array;
}

const CHUNK_BYTES = 1 << 19;

export async function* inChunks(wholes: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): AsyncGenerator<Chunk> {
  for await (const whole of wholes) {
    for (let at = 0; at < whole.length; at += CHUNK_BYTES)
      yield { totalBytes: whole.length, bytes: unshared(whole.subarray(at, at + CHUNK_BYTES)) };
  }
}

export async function* fromChunks(chunks: AsyncIterable<Chunk>, roomFor: RoomFor): AsyncGenerator<Uint8Array> {
  let whole: Uint8Array | undefined;
  let filled = 0;
  for await (const { totalBytes, bytes } of chunks) {
    whole ??= roomFor(totalBytes);
    copyShared(bytes, bytesOf(whole.subarray(filled)));
    filled += bytes.length;
    if (filled < whole.length) continue;
    yield whole;
    [whole, filled] = [undefined, 0];
  }
  if (whole) throw new UnavailableError("A peer's rows were cut off.");
}

/** A message would copy from shared memory a byte at a time. */
function unshared(bytes: Uint8Array): Buffer {
  if (!isShared(bytes)) return bytesOf(bytes);
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copyShared(bytes, copy);
  return copy;
}
