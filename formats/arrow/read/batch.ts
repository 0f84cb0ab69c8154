// One record batch: which buffers belong to which column, and any stretch of their bytes.

import { Malformed } from '../../../geometry/draft.js';
import { damaged, MessageKind, type Table } from '../../../shared/table/arrow/message.js';
import { ArrowType } from '../../../shared/table/arrow/types.js';
import { copyBytes } from '../../../shared/table/bytes.js';
import type { Room } from '../../columns/room.js';
import { EXPANSION_FAULT, mostExpanded } from '../../limits.js';
import type { InputFile } from '../../sources/input-file.js';
import { expandLz4, MOST_LZ4_EXPANSION } from '../lz4.js';
import type { Message } from './messages.js';
import type { Node } from './nodes.js';

/** The values of one node in one batch. */
export interface StoredArray {
  node: Node;
  length: number;
  hasNulls: boolean;
  buffers: StoredBuffer[];
  children: StoredArray[];
}

interface StoredBuffer {
  /** Where it lies in the file. */
  at: number;
  size: number;
  expanded?: Uint8Array;
}

export type Expander = (source: Uint8Array, target: Uint8Array) => void;

/** By the number of their codec. */
export type Expanders = Expander[];

const ZSTD = 1;

/** How many buffers a type has, where that is not two. Views have more, which the batch counts. */
const BUFFER_COUNTS: Partial<Record<ArrowType, number>> = {
  [ArrowType.Null]: 0,
  [ArrowType.RunEndEncoded]: 0,
  [ArrowType.Struct]: 1,
  [ArrowType.FixedSizeList]: 1,
  [ArrowType.Binary]: 3,
  [ArrowType.Utf8]: 3,
  [ArrowType.LargeBinary]: 3,
  [ArrowType.LargeUtf8]: 3,
  [ArrowType.ListView]: 3,
  [ArrowType.LargeListView]: 3,
};

/** The table of a message's record batch, which in a dictionary lies one level down. */
export function batchTableOf({ kind, header }: Message): Table {
  if (kind === MessageKind.DictionaryBatch) return header.table(1) ?? damaged();
  return kind === MessageKind.RecordBatch ? header : damaged();
}

/** Zstandard is slow to load, so only the messages that have it ask for it. */
export async function expandersFor(messages: Message[]): Promise<Expanders> {
  if (!messages.some((message) => batchTableOf(message).table(3)?.int(0, 1) === ZSTD)) return [expandLz4];
  const { decompressZstd } = await import('hyparquet-compressors');
  // Its decoder does not tell if the data ends early, and what the room held before must not show.
  return [expandLz4, (source, target) => decompressZstd(source, target.fill(0))];
}

export class RecordBatch {
  readonly arrays: StoredArray[];
  readonly room: Room;
  /** The most values that one of its arrays may have, though nulls and runs take no bytes. */
  readonly mostValues: number;
  private readonly file: InputFile;
  private readonly expand: Expander | undefined;

  constructor(file: InputFile, message: Message, nodes: Node[], expanders: Expanders, room: Room) {
    const table = batchTableOf(message);
    const compression = table.table(3);
    this.file = file;
    this.room = room;
    this.mostValues = mostExpanded(message.bodyBytes) / 4;
    this.expand = compression && (expanders[compression.int(0, 1)] ?? damaged());
    this.arrays = arraysOf(table, message, nodes);
  }

  /** Bytes in the room, which start at a multiple of eight and are the caller's to change. */
  bytes(buffer: StoredBuffer, from: number, to: number): Uint8Array {
    if (!(from >= 0 && from <= to && to <= this.sizeOf(buffer))) damaged();
    const expanded = this.expand && to > from ? this.expanded(buffer, this.expand) : undefined;
    if (expanded && from % 8 === 0) return expanded.subarray(from, to);
    const bytes = this.room.array(Uint8Array, to - from);
    if (expanded) copyBytes(expanded, from, to, bytes, 0);
    else this.file.readInto(bytes, buffer.at + from);
    return bytes;
  }

  /** The bytes of all of an array's buffers, once they are expanded. */
  bytesIn({ buffers, children }: StoredArray): number {
    const sizes = [...buffers.map((buffer) => this.sizeOf(buffer)), ...children.map((child) => this.bytesIn(child))];
    return sizes.reduce((sum, size) => sum + size, 0);
  }

  private sizeOf(buffer: StoredBuffer): number {
    if (!this.expand || buffer.size === 0) return buffer.size;
    const stated = this.statedSizeOf(buffer);
    return stated === -1 ? buffer.size - 8 : stated;
  }

  /** A buffer of a compressed batch starts with its size, or with -1 if it is stored as it is. */
  private statedSizeOf({ at, size }: StoredBuffer): number {
    const stated = size < 8 ? damaged() : Number(this.file.read(at, 8).readBigInt64LE());
    if (stated > mostExpanded(size)) throw new Malformed(`a buffer ${EXPANSION_FAULT}`);
    return stated < -1 || (this.expand === expandLz4 && stated > MOST_LZ4_EXPANSION * size) ? damaged() : stated;
  }

  private expanded(buffer: StoredBuffer, expand: Expander): Uint8Array {
    if (buffer.expanded) return buffer.expanded;
    const stated = this.statedSizeOf(buffer);
    const stored = this.room.array(Uint8Array, buffer.size - 8);
    this.file.readInto(stored, buffer.at + 8);
    buffer.expanded = stated === -1 ? stored : this.room.array(Uint8Array, stated);
    if (stated !== -1) expand(stored, buffer.expanded);
    return buffer.expanded;
  }
}

/** A batch lists its arrays and their buffers flat, each parent before its children. */
function arraysOf(table: Table, { bodyAt, bodyBytes }: Message, nodes: Node[]): StoredArray[] {
  const [counts, places] = [table.structs(1, 2).reverse(), table.structs(2, 2).reverse()];
  const viewBuffers = table.structs(4, 1).reverse();
  const bufferCountOf = ({ code, details, dictionary }: Node): number => {
    if (dictionary) return 2;
    if (code === ArrowType.Union) return details.int(0, 2) === 0 ? 1 : 2;
    if (code === ArrowType.Utf8View || code === ArrowType.BinaryView) return 2 + (viewBuffers.pop() ?? damaged())[0];
    return BUFFER_COUNTS[code] ?? 2;
  };
  const nextBuffer = (): StoredBuffer => {
    const [start, size] = places.pop() ?? damaged();
    return start < 0 || size < 0 || start + size > bodyBytes ? damaged() : { at: bodyAt + start, size };
  };
  const nextArray = (node: Node): StoredArray => {
    const [length, nulls] = counts.pop() ?? damaged();
    const count = bufferCountOf(node);
    if (count > places.length || count < (BUFFER_COUNTS[node.code] === undefined ? 1 : 0)) damaged();
    const buffers = Array.from({ length: count }, nextBuffer);
    return {
      node,
      length,
      hasNulls: nulls !== 0,
      buffers,
      children: node.dictionary ? [] : node.children.map(nextArray),
    };
  };
  const arrays = nodes.map(nextArray);
  return counts.length + places.length > 0 || arrays.some(({ length }) => length !== table.int(0, 8))
    ? damaged()
    : arrays;
}
