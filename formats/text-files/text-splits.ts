// What all formats of one row a line share: cutting a file into splits, and walking a split's rows.

import { BadInputError } from '../../shared/errors.js';
import type { Covered, FileSplit, Split } from '../../shared/job/layer.js';
import { formatSize } from '../../shared/runtime/sizes.js';
import { MAX_ROW_BYTES } from '../limits.js';
import type { RowSink } from '../reader.js';
import type { InputFile } from '../sources/input-file.js';
import type { ByteRange } from '../sources/remote-bytes.js';
import { Ascii, afterLineEnd, isLineEnd } from '../text/ascii.js';
import { OVERRUN_BYTES, TextWindow } from './text-window.js';

const MIN_SPLIT_BYTES = 1 << 20;
const MAX_SPLIT_BYTES = 1 << 24;
const SPLITS_WANTED = 16;

export interface Run {
  rows: number;
  /** The position after them in the window. */
  next: number;
}

export interface RowParser {
  /** The line breaks inside the row that was read last. */
  readonly innerBreaks: number;
  /** Reads the row at `at`. Returns the position of its line end, which is `length` if the window ends first. */
  read(bytes: Buffer, at: number, length: number): number;
  /** Hands over the row that was read last, unless it is empty. */
  emit(bytes: Buffer, line: number, sink: RowSink): void;
  /** Hands over as many rows of one line as it can do quickly, of those that start before `stop`. */
  emitRun?(window: TextWindow, at: number, stop: number, line: number, sink: RowSink): Run | undefined;
  /** A position from which the next line end probably ends a row. */
  guessOutsideCell?(bytes: Buffer, length: number): number;
}

/** Where the text starts, after any byte-order mark. */
export function textStart(file: InputFile): number {
  const head = file.read(0, 512);
  if (head.includes(0)) {
    throw new BadInputError(
      `${file.name} has NUL bytes, so it is no text, and it is of no other format that can be read. Check the file.`,
    );
  }
  return head[0] === 0xef && head[1] === 0xbb && head[2] === 0xbf ? 3 : 0;
}

export function cutText<Layout>(
  file: InputFile,
  first: Pick<Split<Layout>, 'format' | 'start' | 'firstPlace' | 'layout'>,
): FileSplit<Layout>[] {
  const size = Math.min(MAX_SPLIT_BYTES, Math.max(MIN_SPLIT_BYTES, Math.ceil(file.size / SPLITS_WANTED)));
  const splits: FileSplit<Layout>[] = [];
  for (let start = first.start; start < file.size; start += size) {
    const guessed = start > first.start;
    const end = Math.min(file.size, start + size);
    const firstPlace = guessed ? undefined : first.firstPlace;
    splits.push({ ...first, start, end, guessed, unit: 'line', firstPlace });
  }
  return splits;
}

/** Counts line ends at a few places in the file. */
export function estimateLines(file: InputFile, start: number): number {
  const probes = 8;
  let bytes = 0;
  let lines = 0;
  for (let probe = 0; probe < probes; probe++) {
    const text = file.read(start + Math.floor(((file.size - start) * probe) / probes), 4096);
    bytes += text.length;
    for (let at = 0; at < text.length; at++) if (isLineEnd(text[at]) && text[at + 1] !== Ascii.LineFeed) lines++;
  }
  return Math.ceil(((file.size - start) * (lines || 1)) / (bytes || 1));
}

/** A scan also looks a little before its split, to guess where its first row starts. */
export function rangesOfText(_: InputFile, { start, end }: Split): ByteRange[] {
  return [{ start: start - 256, end: end + OVERRUN_BYTES }];
}

export function scanText(file: InputFile, split: Split, parser: RowParser, sink: RowSink): Covered {
  const begin = split.guessed ? guessRowStart(file, split, parser) : split.start;
  const window = new TextWindow(file, begin, split.end);
  let at = 0;
  let line = 0;
  while (window.offset + at < split.end && !sink.stopped) {
    const run = parser.emitRun?.(window, at, split.end - window.offset, line, sink);
    if (run) {
      line += run.rows;
      at = run.next;
      if (window.offset + at >= split.end || sink.stopped) break;
    }
    const { bytes, length } = window;
    const end = parser.read(bytes, at, length);
    // A carriage return at the very end of the window may yet be followed by a line feed.
    if (end + 1 < length || window.endsFile) {
      parser.emit(bytes, line, sink);
      line += 1 + parser.innerBreaks;
      at = Math.min(length, afterLineEnd(bytes, end));
    } else if (window.advance(at)) {
      at = 0;
    } else {
      sink.bad(line, `the row is longer than ${formatSize(MAX_ROW_BYTES)}, or a quote in it is never closed`, false);
    }
  }
  return { begin, next: window.offset + at, places: line };
}

function guessRowStart(file: InputFile, { start, end }: Split, parser: RowParser): number {
  const window = new TextWindow(file, start - 1, end);
  let at = parser.guessOutsideCell?.(window.bytes, window.length) ?? 0;
  for (;;) {
    while (!isLineEnd(window.bytes[at])) at++;
    if (at + 1 < window.length || window.endsFile) {
      return window.offset + Math.min(window.length, afterLineEnd(window.bytes, at));
    }
    if (window.offset + at >= end) return end;
    window.advance(at);
    at = 0;
  }
}
