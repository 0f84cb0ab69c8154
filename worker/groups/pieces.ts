// Cuts partial groups into pieces that have no key in common, so that each thread can combine its own.
import { pickAll } from '../../formats/columns/gather.js';
import { freshRoom, type Room, type ScratchRoom } from '../../formats/columns/room.js';
import { collectGarbage } from '../../shared/runtime/collect-garbage.js';
import type { Column } from '../../shared/table/column.js';
import { gatherColumns } from './gather-columns.js';
import { hashKeys } from './keys.js';
import type { PartialGroups } from './partials.js';

/** The rows of a chunk by piece: those of piece `p` are `rows[starts[p]..starts[p + 1])`. */
export interface RowsByPiece {
  rows: Uint32Array;
  starts: Uint32Array;
}

/** With this many, a piece is rarely a fifth larger than planned. */
const SAMPLES_A_PIECE = 128;

/** V8 is slow to free the chunks that have been passed on, so garbage is collected after this many rows. */
const COLLECT_ROWS = 1 << 19;

export function rowsIn(chunks: PartialGroups[]): number {
  return chunks.reduce((rows, [{ length }]) => rows + length, 0);
}

export function cutByPlaces(places: Uint32Array, pieces: number, room: Room = freshRoom): RowsByPiece {
  const starts = new Uint32Array(pieces + 1);
  for (let row = 0; row < places.length; row++) starts[places[row]]++;
  for (let piece = 1; piece <= pieces; piece++) starts[piece] += starts[piece - 1];
  const rows = room.array(Uint32Array, places.length);
  for (let row = places.length - 1; row >= 0; row--) rows[--starts[places[row]]] = row;
  return { rows, starts };
}

export function cutByHash(keys: Column[], pieces: number, scratch: ScratchRoom): RowsByPiece {
  const { length } = keys[0];
  if (pieces === 1) return { rows: pickAll([length]).rows, starts: Uint32Array.of(0, length) };
  const hashes = hashKeys(keys, length, scratch.clear());
  const places = scratch.array(Uint32Array, length);
  // The hash table of a piece uses the low bits, so these are the high ones.
  for (let row = 0; row < length; row++) places[row] = ((hashes[row] >>> 0) / 2 ** 32) * pieces;
  return cutByPlaces(places, pieces);
}

/** Keys from all over the chunks. Each lies somewhere in its own stretch, so that no period in the data misleads. */
export function sampleKeys(keyChunks: Column[][], pieces: number): Column[] {
  const count = SAMPLES_A_PIECE * pieces;
  const stretch = rowsIn(keyChunks) / count;
  const [rows, chunks] = [new Uint32Array(count), new Uint32Array(count)];
  for (let i = 0, chunk = 0, passed = 0; i < count; i++) {
    const place = Math.floor(stretch * (i + ((i * Math.SQRT2) % 1)));
    while (place >= passed + keyChunks[chunk][0].length) passed += keyChunks[chunk++][0].length;
    rows[i] = place - passed;
    chunks[i] = chunk;
  }
  return gatherColumns(keyChunks, { rows, chunks }, freshRoom);
}

/** Makes each piece when it is asked for, and lets go of a chunk once its last row has gone. Empties both lists. */
export function* piecesOf(
  chunks: PartialGroups[],
  cuts: RowsByPiece[],
  scratch: ScratchRoom,
): Generator<PartialGroups> {
  let left = chunks.splice(0).map((columns, i) => ({ columns, ...cuts[i] }));
  cuts.length = 0;
  let sinceCollection = 0;
  for (let piece = 0; left.length > 0; piece++) {
    const parts = left.filter(({ starts }) => starts[piece + 1] > starts[piece]);
    left = left.filter(({ starts, rows }) => starts[piece + 1] < rows.length);
    const length = parts.reduce((rows, { starts }) => rows + starts[piece + 1] - starts[piece], 0);
    if (length === 0) continue;
    sinceCollection += length;
    if (sinceCollection > COLLECT_ROWS) {
      collectGarbage();
      sinceCollection = 0;
    }
    const [picked, ofChunk] = [scratch.clear().array(Uint32Array, length), scratch.array(Uint32Array, length)];
    let at = 0;
    for (const [chunk, { rows, starts }] of parts.entries()) {
      picked.set(rows.subarray(starts[piece], starts[piece + 1]), at);
      ofChunk.fill(chunk, at, at + starts[piece + 1] - starts[piece]);
      at += starts[piece + 1] - starts[piece];
    }
    yield gatherColumns(
      parts.map(({ columns }) => columns),
      { rows: picked, chunks: ofChunk },
      freshRoom,
    );
  }
}
