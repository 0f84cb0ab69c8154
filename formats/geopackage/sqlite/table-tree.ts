// Rows that come in the order of their ids fill a table's pages one after another, with no search and no SQL.
// See https://www.sqlite.org/fileformat2.html#b_tree_pages.
import { copyBytes } from '../../../shared/table/bytes.js';
import { PAGE_BYTES, type PageFile } from './page-file.js';
import { localBytes, MAX_VARINT_BYTES, varintBytes, writeVarint } from './record.js';

export const enum Kind {
  Interior = 5,
  Leaf = 13,
}

export const enum HeaderBytes {
  Interior = 12,
  Leaf = 8,
}

/** An overflow page starts with the number of the next. */
const OVERFLOW_BYTES = PAGE_BYTES - 4;

/** Each child takes a pointer to its cell, its page's number and an id. */
const MAX_CHILDREN = Math.floor((PAGE_BYTES - HeaderBytes.Interior) / (2 + 4 + MAX_VARINT_BYTES));

interface Child {
  page: number;
  lastId: number;
}

/** A page whose cells grow from its end towards their pointers. */
class Page {
  readonly bytes = Buffer.alloc(PAGE_BYTES);
  private readonly kind: Kind;
  private readonly headerBytes: number;
  private cells = 0;
  private top = PAGE_BYTES;

  constructor(kind: Kind) {
    this.kind = kind;
    this.headerBytes = kind === Kind.Leaf ? HeaderBytes.Leaf : HeaderBytes.Interior;
  }

  fits(cellBytes: number): boolean {
    return this.headerBytes + 2 * (this.cells + 1) + cellBytes <= this.top;
  }

  /** Returns where the cell goes. */
  addCell(cellBytes: number): number {
    this.top -= cellBytes;
    const pointer = this.headerBytes + 2 * this.cells++;
    this.bytes[pointer] = this.top >> 8;
    this.bytes[pointer + 1] = this.top;
    return this.top;
  }

  /** What it returns is valid until the next cell is added, which starts another page. */
  take(): Buffer {
    const { bytes } = this;
    bytes[0] = this.kind;
    bytes.writeUInt16BE(this.cells, 3);
    bytes.writeUInt16BE(this.top, 5);
    bytes.fill(0, this.headerBytes + 2 * this.cells, this.top);
    this.cells = 0;
    this.top = PAGE_BYTES;
    return bytes;
  }
}

/** Fills an empty table that has no index. */
export class TableTree {
  private readonly file: PageFile;
  private readonly root: number;
  private readonly leaf = new Page(Kind.Leaf);
  private readonly interior = new Page(Kind.Interior);
  private readonly overflow = Buffer.alloc(PAGE_BYTES);
  /** For each level from the leaves up, the pages that have no parent yet. */
  private readonly orphans: Child[][] = [];
  private lastId = 0;

  constructor(file: PageFile, root: number) {
    this.file = file;
    this.root = root;
  }

  /** Ids must rise. The record is `bytes[from..to)`. */
  add(id: number, bytes: Uint8Array, from: number, to: number): void {
    const { leaf } = this;
    const size = to - from;
    const local = localBytes(size, PAGE_BYTES);
    const cellBytes = varintBytes(size) + varintBytes(id) + local + (local < size ? 4 : 0);
    if (!leaf.fits(cellBytes)) this.addChild(0, leaf.take(), this.lastId);
    const start = writeVarint(leaf.bytes, writeVarint(leaf.bytes, leaf.addCell(cellBytes), size), id);
    const end = copyBytes(bytes, from, from + local, leaf.bytes, start);
    if (local < size) leaf.bytes.writeUInt32BE(this.spill(bytes, from + local, to), end);
    this.lastId = id;
  }

  finish(): void {
    let top = this.leaf.take();
    for (const children of this.orphans) {
      children.push({ page: this.file.append(top), lastId: this.lastId });
      top = this.parentOf(children);
    }
    this.file.replace(this.root, top);
  }

  private addChild(level: number, page: Buffer, lastId: number): void {
    this.orphans[level] ??= [];
    const children = this.orphans[level];
    children.push({ page: this.file.append(page), lastId });
    // One stays behind, since the last page of a level needs two children and `finish` brings only one.
    if (children.length < MAX_CHILDREN) return;
    const adopted = children.splice(0, MAX_CHILDREN - 1);
    this.addChild(level + 1, this.parentOf(adopted), adopted[adopted.length - 1].lastId);
  }

  private parentOf(children: Child[]): Buffer {
    const { interior } = this;
    for (const { page, lastId } of children.slice(0, -1))
      writeVarint(
        interior.bytes,
        interior.bytes.writeUInt32BE(page, interior.addCell(4 + varintBytes(lastId))),
        lastId,
      );
    interior.bytes.writeUInt32BE(children[children.length - 1].page, HeaderBytes.Leaf);
    return interior.take();
  }

  /** Writes a chain of overflow pages, and returns the number of the first. */
  private spill(bytes: Uint8Array, from: number, to: number): number {
    const { file, overflow } = this;
    const first = file.upcoming(0);
    for (let at = from; at < to; at += OVERFLOW_BYTES) {
      const end = Math.min(to, at + OVERFLOW_BYTES);
      overflow.writeUInt32BE(end < to ? file.upcoming(1) : 0);
      file.append(overflow.fill(0, copyBytes(bytes, at, end, overflow, 4)));
    }
    return first;
  }
}
