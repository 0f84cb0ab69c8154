// Features that are not one a line: those of a collection, of a bare array, or those that just follow each other.

import { Malformed } from '../../geometry/draft.js';
import type { Covered, Split } from '../../shared/job/layer.js';
import { formatSize } from '../../shared/runtime/sizes.js';
import { MAX_ROW_BYTES } from '../limits.js';
import type { RowSink } from '../reader.js';
import type { InputFile } from '../sources/input-file.js';
import { Ascii } from '../text/ascii.js';
import { TextWindow } from '../text-files/text-window.js';
import { FeatureParser } from './feature-parser.js';
import type { JsonCursor } from './json-cursor.js';
import type { RecordLayout } from './record-layout.js';

export type Container = 'collection' | 'array' | 'sequence';

/** A feature that the window cuts off is read again, so a large window wastes less on large features. */
const WINDOW_BYTES = 1 << 23;

/** A word that the window cuts off fails a few bytes before its end. */
const LONGEST_WORD = 10;

/** The start of an object that follows another, with one of the keys that a feature starts with. */
const FEATURE_START = /^\{\s*"(type"\s*:\s*"Feature"|(id|bbox|properties|geometry)"\s*:)/;

export function scanCollection(
  file: InputFile,
  split: Split,
  { container, records }: { container: Container; records?: RecordLayout },
  sink: RowSink,
): Covered {
  const begin = split.guessed ? guessFeatureStart(file, split, records?.firstKey) : split.start;
  if (begin >= split.end) return { begin, next: begin, places: 0 };
  const features = new FeatureParser(sink, records);
  const { json } = features;
  const window = new TextWindow(file, begin, split.end, WINDOW_BYTES);
  let places = 0;
  for (let at = 0; !sink.stopped; ) {
    if (window.offset + at >= split.end) return { begin, next: window.offset + at, places };
    let fault: string | undefined;
    let isFeature = false;
    try {
      isFeature = json.moveTo(window.bytes, at, window.length).peek() !== Ascii.CloseSquare || container === 'sequence';
      if (isFeature) features.read();
      readSeparator(json, container);
    } catch (error) {
      if (!(error instanceof Malformed)) throw error;
      fault = error.cause;
    }
    if (json.at + LONGEST_WORD >= window.length && !window.endsFile) {
      if (!window.advance(at)) sink.bad(places, `the feature is longer than ${formatSize(MAX_ROW_BYTES)}`, false);
      at = 0;
    } else if (fault) {
      sink.bad(places, fault, false);
    } else {
      at = json.at;
      if (isFeature) features.emit(places++);
    }
  }
  return { begin, next: split.end, places };
}

/** Moves to the next feature, or else past all that follows the last. */
function readSeparator(json: JsonCursor, container: Container): void {
  if (container === 'sequence') {
    json.peek();
  } else if (json.nextItem()) {
    if (json.peek() !== Ascii.OpenCurly) json.fail('a feature');
  } else {
    while (container === 'collection' && json.nextKey()) json.skipValue();
    if (json.peek() >= 0) json.fail('the end of the file');
  }
}

/** A wrong guess costs a second scan of the split, and nothing else. */
function guessFeatureStart(file: InputFile, { start, end }: Split, firstKey?: string): number {
  const [before, after, step] = [256, 256, 1 << 18];
  for (let from = start; from < end; from += step) {
    const offset = Math.max(0, from - before);
    const bytes = file.read(offset, before + step + after);
    const last = Math.min(end, from + step) - offset;
    for (
      let at = bytes.indexOf(Ascii.OpenCurly, from - offset);
      at >= 0 && at < last;
      at = bytes.indexOf(Ascii.OpenCurly, at + 1)
    ) {
      const isAfterObject = /\}\s*,\s*$/.test(bytes.toString('latin1', Math.max(0, at - before), at));
      if (!isAfterObject) continue;
      const text = bytes.toString('utf8', at, at + after);
      if (firstKey ? text.slice(1).trimStart().startsWith(`"${firstKey}"`) : FEATURE_START.test(text))
        return offset + at;
    }
  }
  return end;
}
