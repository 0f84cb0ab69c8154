// Reads a table's rows straight from its pages, which is several times as fast as asking SQLite for each.
// See https://www.sqlite.org/fileformat2.html#b_tree_pages.
import type { SQLiteValue } from 'node-sqlite3-wasm';
import { Malformed } from '../../../geometry/draft.js';
import { formatSize } from '../../../shared/runtime/sizes.js';
import { MAX_ROW_BYTES } from '../../limits.js';
import type { InputFile } from '../../sources/input-file.js';
import { localBytes, Serial } from './record.js';
import { HeaderBytes, Kind } from './table-tree.js';

/** SQLite's own limit. */
const MAX_DEPTH = 20;

/** The bytes of a value of each serial type before Blob. */
const FIXED_BYTES = [0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0];

/** Row ids must lie from 0 up to this, so that a double holds each. */
export const MAX_WALKED_ID = Number.MAX_SAFE_INTEGER;

const damaged = (): Malformed => new Malformed('it is damaged: the pages of its table do not fit together');

export function isUtf8(database: InputFile): boolean {
  return database.read(56, 4).readUInt32BE(0) === 1;
}

/** The database's text must be UTF-8, and no write-ahead log may hold changes to it. */
export class TableWalker {
  /** The current row's id, and the bytes that its values lie in. */
  id = -1;
  bytes: Buffer;
  private readonly file: InputFile;
  private readonly pageBytes: number;
  /** Those of a page that are not set aside for an extension. */
  private readonly usable: number;
  private readonly page: Buffer;
  private readonly overflow: Buffer;
  private joined = Buffer.alloc(0);
  private readonly serials: Float64Array;
  /** Where each value starts, and then where the last one ends. */
  private readonly starts: Float64Array;
  /** Where the last number that was read ends. */
  private at = 0;
  private pagesLeft: number;

  /** Only the first `columns` values of each row can be asked for. */
  constructor(file: InputFile, columns: number) {
    const header = file.read(16, 5);
    this.file = file;
    this.pageBytes = header.readUInt16BE(0) === 1 ? 65_536 : header.readUInt16BE(0);
    this.usable = this.pageBytes - header[4];
    this.page = Buffer.alloc(this.pageBytes);
    this.overflow = Buffer.alloc(this.pageBytes);
    this.bytes = this.page;
    this.serials = new Float64Array(columns);
    this.starts = new Float64Array(columns + 1);
    this.pagesLeft = file.size / this.pageBytes;
  }

  /** Makes each row with an id in `first..last` the current one, until `onRow` returns false. */
  walk(page: number, first: number, last: number, onRow: () => boolean, depth = 0): boolean {
    const bytes = this.load(page, this.page);
    const cells = bytes.readUInt16BE(3);
    if (depth > MAX_DEPTH || HeaderBytes.Leaf + 2 * cells > this.usable) throw damaged();
    if (bytes[0] === Kind.Leaf) return this.walkLeaf(cells, first, last, onRow);
    if (bytes[0] !== Kind.Interior || HeaderBytes.Interior + 2 * cells > this.usable) throw damaged();
    // A cell names a child and the highest id in it. The header names the child after the last cell.
    const children: number[] = [];
    let highest = -1;
    for (let cell = 0; cell < cells && highest < last; cell++) {
      const at = bytes.readUInt16BE(HeaderBytes.Interior + 2 * cell);
      if (at + 4 >= this.usable) throw damaged();
      highest = this.varint(bytes, at + 4);
      if (highest >= first) children.push(bytes.readUInt32BE(at));
    }
    if (highest < last) children.push(bytes.readUInt32BE(8));
    return children.every((child) => this.walk(child, first, last, onRow, depth + 1));
  }

  isBlob(column: number): boolean {
    return this.serials[column] >= Serial.Blob && this.serials[column] % 2 === 0;
  }

  startOf(column: number): number {
    return this.starts[column];
  }

  endOf(column: number): number {
    return this.starts[column + 1];
  }

  /** A blob is a view, which the next row overwrites. */
  valueAt(column: number): SQLiteValue {
    const { bytes } = this;
    const serial = this.serials[column];
    const from = this.starts[column];
    const to = this.starts[column + 1];
    if (serial >= Serial.Blob) return serial % 2 === 0 ? bytes.subarray(from, to) : bytes.toString('utf8', from, to);
    if (serial === Serial.Null || serial > Serial.Zero + 1) return null;
    if (serial >= Serial.Zero) return serial - Serial.Zero;
    if (serial < Serial.Int64) return bytes.readIntBE(from, to - from);
    if (serial === Serial.Double) return Number.isNaN(bytes.readDoubleBE(from)) ? null : bytes.readDoubleBE(from);
    const whole = bytes.readBigInt64BE(from);
    return Number.isSafeInteger(Number(whole)) ? Number(whole) : whole;
  }

  private walkLeaf(cells: number, first: number, last: number, onRow: () => boolean): boolean {
    const { page, usable } = this;
    for (let cell = 0, pointer = HeaderBytes.Leaf; cell < cells; cell++, pointer += 2) {
      const length = this.varint(page, (page[pointer] << 8) | page[pointer + 1]);
      const id = this.varint(page, this.at);
      if (id < first) continue;
      if (id > last) return false;
      if (!(id > this.id)) throw damaged();
      this.id = id;
      if (localBytes(length, usable) < length) this.parse(this.join(this.at, length), 0, length);
      else if (this.at + length <= usable) this.parse(page, this.at, this.at + length);
      else throw damaged();
      if (!onRow()) return false;
    }
    return true;
  }

  /** A long record starts in its leaf, and goes on in a chain of pages. */
  private join(from: number, length: number): Buffer {
    const { usable, page } = this;
    if (length > this.file.size) throw damaged();
    if (length > MAX_ROW_BYTES) throw new Malformed(`the feature is longer than ${formatSize(MAX_ROW_BYTES)}`);
    let done = localBytes(length, usable);
    if (from + done + 4 > usable) throw damaged();
    if (this.joined.length < length) this.joined = Buffer.allocUnsafeSlow(length + (length >>> 2));
    page.copy(this.joined, 0, from, from + done);
    for (let next = page.readUInt32BE(from + done); done < length; next = this.overflow.readUInt32BE(0))
      done += this.load(next, this.overflow).copy(this.joined, done, 4, Math.min(usable, 4 + length - done));
    return this.joined;
  }

  private parse(bytes: Buffer, from: number, to: number): void {
    const { serials, starts } = this;
    const headerEnd = from + this.varint(bytes, from);
    let start = headerEnd;
    for (let column = 0; column < serials.length; column++) {
      // A row that was written before a column was added has no value for it.
      const serial = this.at < headerEnd ? this.varint(bytes, this.at) : Serial.Null;
      serials[column] = serial;
      starts[column] = start;
      start += serial < Serial.Blob ? FIXED_BYTES[serial] : Math.floor((serial - Serial.Blob) / 2);
    }
    if (!(start <= to)) throw damaged();
    starts[serials.length] = start;
    this.bytes = bytes;
  }

  /** A ninth byte is that of a number outside the range of ids, such as the key of a row that was deleted. */
  private varint(bytes: Buffer, from: number): number {
    if (from >= bytes.length) throw damaged();
    let value = 0;
    for (let at = from; at < from + 8; at++) {
      value = 128 * value + (bytes[at] & 127);
      if (bytes[at] < 128) {
        this.at = at + 1;
        return value;
      }
    }
    this.at = from + 9;
    return bytes[from] & 64 ? -Infinity : Infinity;
  }

  /** No page belongs to a table twice, so a walk that reads more pages than there are is going round in a circle. */
  private load(page: number, target: Buffer): Buffer {
    if (page < 2 || page * this.pageBytes > this.file.size || --this.pagesLeft < 0) throw damaged();
    this.file.readInto(target, (page - 1) * this.pageBytes);
    return target;
  }
}
