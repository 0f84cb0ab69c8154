// LZ4 frames, which Feather files have by default. Arrow's writers link the blocks of a frame, so that a match may
// reach into earlier ones, and Parquet's decoder of lone blocks cannot read those.

import { damaged } from '../../shared/table/arrow/message.js';
import { copyBytes, viewOf } from '../../shared/table/bytes.js';
import type { ByteBuilder } from '../byte-builder.js';

const enum Flag {
  DictionaryId = 1,
  ContentChecksum = 4,
  ContentSize = 8,
  BlockChecksums = 16,
}

/** A byte adds at most this much to the length of a match. */
export const MOST_LZ4_EXPANSION = 255;

const MAGIC = 0x184d2204;
/** The magic number, "independent blocks of up to 4 MB", and the checksum of that. */
const HEADER = Uint8Array.of(0x04, 0x22, 0x4d, 0x18, 0x60, 0x70, 0x73);
const BLOCK_BYTES = 1 << 22;
/** In a block's size, it marks one that is stored as it is. */
const PLAIN_BLOCK = 2 ** 31;
const LEAST_MATCH = 4;
const FARTHEST_MATCH = 0xffff;
/** The format wants the last bytes of a block to be literals. */
const END_BYTES = 12;
const HASH_BITS = 14;

const lastSeen = new Int32Array(1 << HASH_BITS);

/** The frames must fill `target` exactly. */
export function expandLz4(source: Uint8Array, target: Uint8Array): void {
  const view = viewOf(source);
  const wordAt = (at: number): number => (at + 4 > source.length ? damaged() : view.getUint32(at, true));
  let filled = 0;
  for (let at = 0; at < source.length; ) {
    const flags = source[at + 4];
    if (wordAt(at) !== MAGIC || flags >> 6 !== 1 || flags & Flag.DictionaryId) damaged();
    at += HEADER.length + (flags & Flag.ContentSize ? 8 : 0);
    for (let word = wordAt(at); word !== 0; word = wordAt(at)) {
      const block = source.subarray(at + 4, at + 4 + (word % PLAIN_BLOCK));
      if (word < PLAIN_BLOCK) filled = expandBlock(block, target, filled);
      else if (filled + block.length > target.length) damaged();
      else filled = copyBytes(block, 0, block.length, target, filled);
      at += 4 + block.length + (flags & Flag.BlockChecksums ? 4 : 0);
    }
    at += flags & Flag.ContentChecksum ? 8 : 4;
  }
  if (filled !== target.length) damaged();
}

/** Returns where the block ends in `target`. */
function expandBlock(source: Uint8Array, target: Uint8Array, start: number): number {
  const [from, to] = [viewOf(source), viewOf(target)];
  const [sourceEnd, targetEnd] = [source.length, target.length];
  let out = start;
  for (let at = 0; at < sourceEnd; ) {
    const token = source[at++];
    let literals = token >> 4;
    if (literals === 15) for (let more = 255; more === 255 && at < sourceEnd; literals += more) more = source[at++];
    if (at + literals > sourceEnd || out + literals > targetEnd) damaged();
    if (literals <= 64 && at + literals + 4 <= sourceEnd && out + literals + 4 <= targetEnd) {
      // Whole words go past the end, where the next bytes overwrite them.
      for (let i = 0; i < literals; i += 4) to.setInt32(out + i, from.getInt32(at + i, true), true);
    } else {
      copyBytes(source, at, at + literals, target, out);
    }
    at += literals;
    out += literals;
    if (at === sourceEnd) break;
    const back = source[at] | (source[at + 1] << 8);
    at += 2;
    let end = out + LEAST_MATCH + (token & 15);
    if ((token & 15) === 15) for (let more = 255; more === 255 && at < sourceEnd; end += more) more = source[at++];
    if (back === 0 || back > out || end > targetEnd || at > sourceEnd) damaged();
    if (back >= 4 && end + 4 <= targetEnd)
      for (; out < end; out += 4) to.setInt32(out, to.getInt32(out - back, true), true);
    else for (; out < end; out++) target[out] = target[out - back];
    out = end;
  }
  return out;
}

/** Adds one frame. */
export function compressLz4(source: Uint8Array, out: ByteBuilder): void {
  out.copy(HEADER);
  for (let at = 0; at < source.length; at += BLOCK_BYTES) {
    const block = source.subarray(at, at + BLOCK_BYTES);
    const bytes = out.reserve(block.length + Math.ceil(block.length / 255) + 32);
    const start = out.size + 4;
    const size = compressBlock(block, bytes, start) - start;
    if (size >= block.length) bytes.set(block, start);
    bytes.writeUInt32LE(size < block.length ? size : PLAIN_BLOCK + block.length, out.size);
    out.size = start + Math.min(size, block.length);
  }
  out.size = out.reserve(4).writeUInt32LE(0, out.size);
}

function compressBlock(source: Uint8Array, target: Uint8Array, start: number): number {
  const view = viewOf(source);
  const limit = source.length - END_BYTES;
  let [out, written] = [start, 0];
  lastSeen.fill(-FARTHEST_MATCH - 1);
  for (let at = 0; at < limit; ) {
    const word = view.getInt32(at, true);
    const hash = Math.imul(word, 0x9e3779b1) >>> (32 - HASH_BITS);
    const back = at - lastSeen[hash];
    lastSeen[hash] = at;
    if (back > FARTHEST_MATCH || view.getInt32(at - back, true) !== word) {
      // The steps grow where nothing has matched for long.
      at += 1 + ((at - written) >> 6);
      continue;
    }
    let end = at + LEAST_MATCH;
    while (end < limit && source[end] === source[end - back]) end++;
    const more = end - at - LEAST_MATCH;
    out = addLiterals(source, written, at, target, out, Math.min(more, 15));
    target[out++] = back;
    target[out++] = back >> 8;
    out = addRestOfLength(more, target, out);
    at = written = end;
  }
  return addLiterals(source, written, source.length, target, out, 0);
}

function addLiterals(
  source: Uint8Array,
  from: number,
  to: number,
  target: Uint8Array,
  at: number,
  match: number,
): number {
  target[at] = (Math.min(to - from, 15) << 4) | match;
  return copyBytes(source, from, to, target, addRestOfLength(to - from, target, at + 1));
}

/** What does not fit in the four bits that the token has for a length. */
function addRestOfLength(length: number, target: Uint8Array, start: number): number {
  let at = start;
  for (let rest = length - 15; rest >= 0; rest -= 255) target[at++] = Math.min(rest, 255);
  return at;
}
