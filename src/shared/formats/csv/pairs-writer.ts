import { type Batch, NO_ROW } from '../../batch.js';
import { textOf } from '../../cell-values.js';
import { CellCursor, recordStart } from '../../records.js';
import { Ascii } from '../text/ascii.js';
import type { Writer } from '../writer.js';
import { CsvWriter } from './csv-writer.js';

/** Two numbers of ten digits, a double, two commas and a line feed. */
const MAX_LINE_BYTES = 48;

/** Pairs of row numbers as CSV, each with its distance if it has one. */
export class PairsWriter implements Writer {
  private bytes = Buffer.alloc(0);

  begin(columns: string[]): Uint8Array {
    return new CsvWriter({ escapeFormulas: true }).begin(['left', 'right', ...columns]);
  }

  write({ left, right, records }: Batch): Uint8Array {
    if (this.bytes.length < MAX_LINE_BYTES * left.length)
      this.bytes = Buffer.allocUnsafeSlow(MAX_LINE_BYTES * left.length);
    const { bytes } = this;
    // From the end backwards, because that is the order in which division gives digits.
    let at = bytes.length;
    const distances = records && new CellCursor(records.bytes);
    for (let pair = left.length - 1; pair >= 0; pair--) {
      bytes[--at] = Ascii.LineFeed;
      if (distances) {
        distances.to = recordStart(records, pair);
        distances.next();
        const text = `,${textOf(distances)}`;
        at -= bytes.write(text, at - text.length, 'latin1');
      }
      at = writeDigitsBefore(bytes, at, right[pair]);
      bytes[--at] = Ascii.Comma;
      at = writeDigitsBefore(bytes, at, left[pair]);
    }
    return bytes.subarray(at);
  }

  notes(): string[] {
    return [];
  }
}

function writeDigitsBefore(bytes: Uint8Array, end: number, value: number): number {
  if (value === NO_ROW) return end;
  let at = end;
  let rest = value >>> 0;
  do {
    const tenth = (rest / 10) >>> 0;
    bytes[--at] = Ascii.Zero + rest - 10 * tenth;
    rest = tenth;
  } while (rest > 0);
  return at;
}
