// Makes a column of chosen rows of others. This is the one place where the cells of a join are copied.

import { MemoryError } from '../../shared/errors.js';
import { type Batch, NO_ROW } from '../../shared/table/batch.js';
import { arrayOf, bytesOf, viewOf } from '../../shared/table/bytes.js';
import { bitAt, type Column, isNull, NO_BYTES } from '../../shared/table/column.js';
import { isSameType, MIXED, widthOf } from '../../shared/table/data-type.js';
import { ColumnBuilder } from './column-builder.js';
import { freshRoom, type Room } from './room.js';

/** Rows of a column that lies in chunks. NO_ROW gives a null. */
export interface Picks {
  rows: Uint32Array;
  /** The chunk of each row. Without it, all are in the first. */
  chunks?: Uint32Array;
}

/** From this many bytes on, a native copy beats a loop. */
const LONG_COPY = 400;
const STEP_BYTES = 16;

/** There must be a chunk. Chunks of different types give a mixed column. */
export function gather(chunks: Column[], picks: Picks, room: Room = freshRoom): Column {
  const { type, offsets, children, kinds } = chunks[0];
  if (!chunks.every((chunk) => isSameType(chunk.type, type))) return gatherMixed(chunks, picks, room);
  const column: Column = {
    type,
    length: picks.rows.length,
    validity: gatherValidity(chunks, picks, room),
    values: NO_BYTES,
  };
  if (offsets) column.offsets = gatherOffsets(chunks, picks, room);
  if (kinds)
    column.kinds = gatherFixed(
      chunks.map((chunk) => chunk.kinds as Uint8Array),
      1,
      picks,
      room,
    );
  if (children) {
    const ofChildren = column.offsets ? pickItems(chunks, picks, column.offsets, room) : picks;
    column.children = children.map((_, i) =>
      gather(
        chunks.map((chunk) => (chunk.children as Column[])[i]),
        ofChildren,
        room,
      ),
    );
  } else if (column.offsets) {
    column.values = gatherBytes(chunks, picks, column.offsets, room);
  } else {
    const values = chunks.map((chunk) => chunk.values);
    column.values =
      type.kind === 'boolean' ? gatherBits(values, picks, room) : gatherFixed(values, widthOf(type), picks, room);
  }
  return column;
}

/** Chosen rows of some batches, with their row numbers. */
export function gatherBatch(batches: Batch[], picks: Picks, room: Room = freshRoom): Batch {
  const numbersOf = (side: 'left' | 'right'): Uint32Array =>
    arrayOf(
      Uint32Array,
      gatherFixed(
        batches.map((batch) => bytesOf(batch[side])),
        4,
        picks,
        room,
      ),
    );
  const columns = batches[0].columns?.map((_, i) =>
    gather(
      batches.map((batch) => (batch.columns as Column[])[i]),
      picks,
      room,
    ),
  );
  return { left: numbersOf('left'), right: numbersOf('right'), columns };
}

/** Every row of chunks of these lengths. */
export function pickAll(lengths: number[], room: Room = freshRoom): Picks {
  const total = lengths.reduce((sum, length) => sum + length, 0);
  const [rows, chunks] = [room.array(Uint32Array, total), room.array(Uint32Array, total)];
  for (let chunk = 0, at = 0; chunk < lengths.length; chunk++) {
    chunks.fill(chunk, at, at + lengths[chunk]);
    for (let row = 0; row < lengths[chunk]; row++) rows[at++] = row;
  }
  return { rows, chunks };
}

export function slicePicks({ rows, chunks }: Picks, from: number, to: number): Picks {
  return { rows: rows.subarray(from, to), chunks: chunks?.subarray(from, to) };
}

/** Adds to `sizes` about the bytes that each picked row takes. */
export function addSizes(chunks: Column[], { rows, chunks: of }: Picks, sizes: Float64Array): void {
  const [first] = chunks;
  const width = chunks.every(({ offsets, children }) => !offsets && !children) ? widthOf(first.type) || 1 : 0;
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    sizes[i] += width || (row === NO_ROW ? 4 : bytesOfRows(of ? chunks[of[i]] : first, row, row + 1));
  }
}

/** What `addSizes` gives no row more than. It is Infinity for a column of lists or structs. */
export function mostRowBytes(chunks: Column[]): number {
  let most = 0;
  for (const { offsets, children, length } of chunks) {
    if (!offsets || children) return Infinity;
    for (let row = 0; row < length; row++) {
      const bytes = offsets[row + 1] - offsets[row];
      if (bytes > most) most = bytes;
    }
  }
  return 4 + most;
}

/** About the bytes of each row, with its two row numbers. */
export function sizesOfRows(columns: Column[], length: number, room: Room = freshRoom): Float64Array {
  const sizes = room.array(Float64Array, length).fill(8);
  const all = pickAll([length], room);
  for (const column of columns) addSizes([column], all, sizes);
  return sizes;
}

/** Where runs of rows end. Each ends with the row that takes it to `runBytes`, and the last with the run that reaches `allBytes`. */
export function cutBySize(sizes: Float64Array, runBytes: number, allBytes = Infinity): number[] {
  const ends: number[] = [];
  for (let row = 0, total = 0; row < sizes.length && total < allBytes; ends.push(row)) {
    let bytes = 0;
    while (row < sizes.length && bytes < runBytes) bytes += sizes[row++];
    total += bytes;
  }
  return ends;
}

export function bytesOfRows({ type, offsets, children }: Column, from: number, to: number): number {
  if (!children) return offsets ? 4 * (to - from) + offsets[to] - offsets[from] : (to - from) * (widthOf(type) || 1);
  if (offsets) return 4 * (to - from) + bytesOfRows(children[0], offsets[from], offsets[to]);
  return children.reduce((bytes, child) => bytes + bytesOfRows(child, from, to), 0);
}

function gatherMixed(chunks: Column[], { rows, chunks: of }: Picks, room: Room): Column {
  const builder = new ColumnBuilder(MIXED, room);
  for (let i = 0; i < rows.length; i++) {
    if (rows[i] === NO_ROW) builder.addNull();
    else builder.addFrom(chunks[of ? of[i] : 0], rows[i]);
  }
  return builder.finish();
}

function gatherValidity(chunks: Column[], { rows, chunks: of }: Picks, room: Room): Uint8Array | undefined {
  if (!chunks.some(({ validity }) => validity) && !rows.includes(NO_ROW)) return undefined;
  const bits = room.array(Uint8Array, (rows.length + 7) >>> 3).fill(0);
  for (let i = 0; i < rows.length; i++) {
    if (rows[i] !== NO_ROW) bits[i >>> 3] |= Number(!isNull(chunks[of ? of[i] : 0], rows[i])) << (i & 7);
  }
  return bits;
}

function gatherBits(sources: Uint8Array[], { rows, chunks: of }: Picks, room: Room): Uint8Array {
  const bits = room.array(Uint8Array, (rows.length + 7) >>> 3).fill(0);
  for (let i = 0; i < rows.length; i++) {
    if (rows[i] !== NO_ROW) bits[i >>> 3] |= bitAt(sources[of ? of[i] : 0], rows[i]) << (i & 7);
  }
  return bits;
}

function gatherFixed(sources: Uint8Array[], width: number, { rows, chunks: of }: Picks, room: Room): Uint8Array {
  const values = room.array(Uint8Array, width * rows.length);
  if (width % 4 === 0) {
    // Doubles move as words, which keeps every bit of a NaN.
    gatherWords(
      sources.map((source) => arrayOf(Int32Array, source)),
      width / 4,
      rows,
      of,
      arrayOf(Int32Array, values),
    );
    return values;
  }
  for (let i = 0, at = 0; i < rows.length; i++) {
    const source = sources[of ? of[i] : 0];
    for (let byte = 0; byte < width; byte++) values[at++] = rows[i] === NO_ROW ? 0 : source[width * rows[i] + byte];
  }
  return values;
}

function gatherWords(
  sources: Int32Array[],
  words: number,
  rows: Uint32Array,
  of: Uint32Array | undefined,
  target: Int32Array,
): void {
  if (!of && words === 2) {
    gatherPairs(sources[0], rows, target);
    return;
  }
  let source = sources[0];
  for (let i = 0, at = 0; i < rows.length; i++, at += words) {
    const row = rows[i];
    if (row === NO_ROW) {
      for (let word = 0; word < words; word++) target[at + word] = 0;
      continue;
    }
    if (of) source = sources[of[i]];
    const from = words * row;
    target[at] = source[from];
    if (words === 2) target[at + 1] = source[from + 1];
    else for (let word = 1; word < words; word++) target[at + word] = source[from + word];
  }
}

/** The commonest case: doubles or 64-bit integers of one chunk. */
function gatherPairs(source: Int32Array, rows: Uint32Array, target: Int32Array): void {
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    target[2 * i] = row === NO_ROW ? 0 : source[2 * row];
    target[2 * i + 1] = row === NO_ROW ? 0 : source[2 * row + 1];
  }
}

function gatherOffsets(chunks: Column[], { rows, chunks: of }: Picks, room: Room): Uint32Array {
  const offsets = room.array(Uint32Array, rows.length + 1);
  let source = chunks[0].offsets as Uint32Array;
  let end = 0;
  offsets[0] = 0;
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    if (row !== NO_ROW) {
      if (of) source = chunks[of[i]].offsets as Uint32Array;
      end += source[row + 1] - source[row];
    }
    offsets[i + 1] = end;
  }
  if (end >= 2 ** 32)
    throw new MemoryError(
      'One column of rows that are joined together takes more than 4GB. Add workers, or write fewer columns with --select.',
    );
  return offsets;
}

function gatherBytes(chunks: Column[], { rows, chunks: of }: Picks, offsets: Uint32Array, room: Room): Uint8Array {
  const size = offsets[rows.length];
  const values = room.array(Uint8Array, size);
  const [target, targetBytes] = [viewOf(values), bytesOf(values)];
  const views = chunks.map((chunk) => viewOf(chunk.values));
  const lengths = Float64Array.from(chunks, (chunk) => chunk.values.length);
  const starts = chunks.map((chunk) => chunk.offsets as Uint32Array);
  for (let i = 0, count = rows.length; i < count; ) {
    const row = rows[i];
    const chunk = of ? of[i] : 0;
    const first = i++;
    if (row === NO_ROW) continue;
    // Rows that follow each other are copied in one go.
    while (i < count && rows[i] === row + i - first && (!of || of[i] === chunk)) i++;
    const source = views[chunk];
    let from = starts[chunk][row];
    let at = offsets[first];
    const end = offsets[i];
    if (end - at >= LONG_COPY) {
      // On shared memory, `fill` is a plain memcpy, where `set` moves a byte at a time.
      targetBytes.fill(new Uint8Array(source.buffer, source.byteOffset + from, end - at), at, end);
    } else if (end + STEP_BYTES <= size && from + end - at + STEP_BYTES <= lengths[chunk]) {
      // Whole steps spare the processor a wrong guess at each length. The next value overwrites what is too much.
      for (; at < end; at += STEP_BYTES, from += STEP_BYTES) {
        target.setInt32(at, source.getInt32(from, true), true);
        target.setInt32(at + 4, source.getInt32(from + 4, true), true);
        target.setInt32(at + 8, source.getInt32(from + 8, true), true);
        target.setInt32(at + 12, source.getInt32(from + 12, true), true);
      }
    } else {
      for (; at < end; at++, from++) target.setUint8(at, source.getUint8(from));
    }
  }
  return values;
}

/** The items of the picked lists. */
function pickItems(chunks: Column[], { rows, chunks: of }: Picks, offsets: Uint32Array, room: Room): Picks {
  const items = room.array(Uint32Array, offsets[rows.length]);
  const itemChunks = of && room.array(Uint32Array, items.length);
  for (let i = 0; i < rows.length; i++) {
    const chunk = of ? of[i] : 0;
    for (let at = offsets[i]; at < offsets[i + 1]; at++) {
      items[at] = (chunks[chunk].offsets as Uint32Array)[rows[i]] + at - offsets[i];
      if (itemChunks) itemChunks[at] = chunk;
    }
  }
  return { rows: items, chunks: itemChunks };
}
