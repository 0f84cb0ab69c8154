import { Malformed } from '../geometry/draft.js';
import { formatSize } from '../shared/runtime/sizes.js';
import { MAX_ROW_BYTES } from './limits.js';
import type { InputFile } from './sources/input-file.js';

const WINDOW_BYTES = 1 << 19;

/** The size of a split of a binary format. */
export const SPLIT_BYTES = 1 << 23;

/** A stretch of a binary file that follows its reader. It checks every length before it makes room for it. */
export class ByteWindow {
  bytes = Buffer.alloc(0);
  view = new DataView(this.bytes.buffer);
  private readonly file: InputFile;
  private offset = 0;
  private length = 0;

  constructor(file: InputFile) {
    this.file = file;
  }

  /** Brings `length` bytes at a position of the file into `bytes`, and returns where they start there. */
  load(position: number, length: number): number {
    if (position >= this.offset && position + length <= this.offset + this.length && length >= 0)
      return position - this.offset;
    if (!(position >= 0 && length >= 0 && position + length <= this.file.size)) {
      throw new Malformed('a length or a position points past the end, so the file is cut off or damaged');
    }
    if (length > MAX_ROW_BYTES) throw new Malformed(`the feature is longer than ${formatSize(MAX_ROW_BYTES)}`);
    this.offset = position;
    this.length = Math.max(length, Math.min(WINDOW_BYTES, this.file.bytesAtHand(position)));
    if (this.bytes.length < this.length) {
      this.bytes = Buffer.allocUnsafeSlow(this.length);
      this.view = new DataView(this.bytes.buffer);
    }
    this.file.readInto(this.bytes.subarray(0, this.length), position);
    return 0;
  }

  uint32(position: number, isLittle: boolean): number {
    const at = this.load(position, 4);
    return this.view.getUint32(at, isLittle);
  }
}
