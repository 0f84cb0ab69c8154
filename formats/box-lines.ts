// The text format of the paper's authors: `xmin ymin, xmax ymax` on each line, with no header.

import { quote } from '../shared/errors.js';
import { BOX_LAYER } from './f64.js';
import { refuseGeometryOption } from './geometry-columns.js';
import type { Reader, RowSink } from './reader.js';
import type { InputFile } from './sources/input-file.js';
import { Ascii, isLineEnd, skipBlanks } from './text/ascii.js';
import { readDecimal } from './text/decimal.js';
import { cutText, estimateLines, type RowParser, rangesOfText, scanText, textStart } from './text-files/text-splits.js';

/** True if the first line has this format's shape, even with a bad number in it. No header looks so. */
export function looksLikeBoxLines(file: InputFile): boolean {
  const number = String.raw`[-+]?(?:[\d.][\w.+-]*|nan|inf\w*)`;
  const pair = String.raw`${number}[ \t]+${number}`;
  return new RegExp(String.raw`^\s*${pair}[ \t]*,[ \t]*${pair}[ \t]*([\r\n]|$)`, 'i').test(
    file.read(0, 1024).toString(),
  );
}

class BoxLineParser implements RowParser {
  readonly innerBreaks = 0;
  private readonly bounds = new Float64Array(4);
  private from = 0;
  private to = 0;
  private isBox = false;

  read(bytes: Buffer, from: number): number {
    this.from = skipBlanks(bytes, from);
    let at = this.from;
    let bound = 0;
    for (; bound < 4; bound++) {
      const end = readDecimal(bytes, at, this.bounds, bound);
      if (end === at) break;
      at = skipBlanks(bytes, end);
      if (bound % 2 === 0 && at === end) break;
      if (bound !== 1) continue;
      if (bytes[at] !== Ascii.Comma) break;
      at = skipBlanks(bytes, at + 1);
    }
    this.isBox = bound === 4 && isLineEnd(bytes[at]);
    while (!isLineEnd(bytes[at])) at++;
    this.to = at;
    return at;
  }

  emit(bytes: Buffer, line: number, sink: RowSink): void {
    if (this.from === this.to) return;
    const { bounds } = this;
    for (let i = 0; this.isBox && i < sink.keep.length; i++) sink.cells[i].addDouble(bounds[sink.keep[i]]);
    if (this.isBox) sink.box(line, bounds[0], bounds[1], bounds[2], bounds[3]);
    else if (this.to === this.from + 1 && bytes[this.from] === Ascii.Comma) sink.noGeometry();
    else
      sink.bad(line, `${quote(bytes.toString('utf8', this.from, this.to))} is not "xmin ymin, xmax ymax" in decimals`);
  }
}

export const reader: Reader<null> = {
  open(file, options) {
    refuseGeometryOption(file.name, options);
    const start = textStart(file);
    return {
      ...BOX_LAYER,
      splits: cutText(file, { format: 'boxes', start, firstPlace: 1, layout: null }),
      estimatedRows: estimateLines(file, start),
    };
  },

  rangesOf: rangesOfText,
  scan: (file, split, sink) => scanText(file, split, new BoxLineParser(), sink),
};
