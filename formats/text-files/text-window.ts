import { MAX_ROW_BYTES } from '../limits.js';
import type { InputFile } from '../sources/input-file.js';
import { Ascii } from '../text/ascii.js';

/** Small enough to stay in cache between the read and the parse. */
const WINDOW_BYTES = 1 << 19;

/** How far the last row of a split is expected to reach into the next. */
export const OVERRUN_BYTES = 1 << 16;

/** What follows the text, so that its last bytes too can be read as a whole word. */
const SPARE_BYTES = 4;

/** A stretch of a text file that moves forward. A line feed follows its last byte, so loops need no other stop. */
export class TextWindow {
  bytes = Buffer.allocUnsafeSlow(0);
  /** The file position of `bytes[0]`. */
  offset = 0;
  length = 0;
  private readonly file: InputFile;
  private readonly end: number;
  private readonly size: number;

  /** Past `end`, it reads only a little, or as far as a row goes. */
  constructor(file: InputFile, position: number, end = Infinity, size = WINDOW_BYTES) {
    this.file = file;
    this.end = end;
    this.size = size;
    this.load(position, this.sizeAt(position));
  }

  get endsFile(): boolean {
    return this.offset + this.length >= this.file.size;
  }

  /** Moves the window's start to `at`, and grows it if a row fills it. False if that row is too long. */
  advance(at: number): boolean {
    const kept = this.length - at;
    if (kept >= MAX_ROW_BYTES) return false;
    this.load(this.offset + at, Math.min(MAX_ROW_BYTES, Math.max(this.sizeAt(this.offset + at), 4 * kept)));
    return true;
  }

  private sizeAt(position: number): number {
    return Math.min(this.size, Math.max(0, this.end - position) + OVERRUN_BYTES);
  }

  private load(position: number, wanted: number): void {
    this.offset = position;
    this.length = Math.max(0, Math.min(wanted, this.file.size - position));
    if (this.bytes.length < this.length + SPARE_BYTES) this.bytes = Buffer.allocUnsafeSlow(this.length + SPARE_BYTES);
    this.file.readInto(this.bytes.subarray(0, this.length), position);
    this.bytes.fill(Ascii.LineFeed, this.length, this.length + SPARE_BYTES);
  }
}
