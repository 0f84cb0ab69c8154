import type { Batch } from '../../batch.js';
import { CellCursor, CellKind, type Records, RecordWriter } from '../../records.js';
import { formatCount } from '../../sizes.js';
import { Ascii, isLineEnd } from '../text/ascii.js';
import { readDecimal } from '../text/decimal.js';
import type { Writer } from '../writer.js';

const EQUALS = 0x3d;
const AT = 0x40;
const APOSTROPHE = 0x27;

/** Joined rows as CSV. */
export class CsvWriter implements Writer {
  private readonly escapeFormulas: boolean;
  private columns = 0;
  private escaped = 0;
  private out = Buffer.allocUnsafeSlow(0);
  private size = 0;

  constructor({ escapeFormulas }: { escapeFormulas: boolean }) {
    this.escapeFormulas = escapeFormulas;
  }

  begin(columns: string[]): Uint8Array {
    this.columns = columns.length;
    const header = new RecordWriter();
    for (const name of columns.map((column) => Buffer.from(column))) {
      header.cell(name.length ? CellKind.Text : CellKind.Null, name, 0, name.length);
    }
    header.endRecord();
    return this.writeRecords(header.view());
  }

  write({ records }: Batch): Uint8Array {
    return this.writeRecords(records as Records);
  }

  notes(): string[] {
    if (this.escaped === 0) return [];
    const cells = formatCount(this.escaped, 'cell');
    return [`${cells} that a spreadsheet would run as a formula got a leading '. --no-escape-formulas turns this off.`];
  }

  private writeRecords({ bytes, ends }: Records): Uint8Array {
    // No cell grows to more than four times its packed size.
    if (this.out.length < 4 * bytes.length) this.out = Buffer.allocUnsafeSlow(5 * bytes.length);
    const { out, columns } = this;
    const cursor = new CellCursor(bytes);
    this.size = 0;
    for (let row = 0; row < ends.length; row++) {
      for (let column = 0; column < columns; column++) {
        cursor.next();
        if (cursor.kind === CellKind.Double) this.writeDouble(cursor.value() as number);
        // A lone null is quoted, since readers drop a blank line.
        else if (cursor.kind !== CellKind.Null || columns === 1) this.writeText(cursor.bytes, cursor.from, cursor.to);
        out[this.size++] = column + 1 < columns ? Ascii.Comma : Ascii.LineFeed;
      }
    }
    return out.subarray(0, this.size);
  }

  private writeDouble(value: number): void {
    this.size += this.out.write(Object.is(value, -0) ? '-0' : String(value), this.size, 'latin1');
  }

  private writeText(bytes: Buffer, from: number, to: number): void {
    const { out } = this;
    const isFormula = this.escapeFormulas && from < to && runsAsFormula(bytes, from, to);
    let needsQuotes = from === to;
    for (let at = from; at < to && !needsQuotes; at++) {
      const byte = bytes[at];
      needsQuotes = byte <= Ascii.Comma && (byte === Ascii.Comma || byte === Ascii.Quote || isLineEnd(byte));
    }
    let { size } = this;
    if (needsQuotes) out[size++] = Ascii.Quote;
    if (isFormula) {
      out[size++] = APOSTROPHE;
      this.escaped++;
    }
    for (let at = from; at < to; at++) {
      out[size++] = bytes[at];
      if (bytes[at] === Ascii.Quote) out[size++] = Ascii.Quote;
    }
    if (needsQuotes) out[size++] = Ascii.Quote;
    this.size = size;
  }
}

const ignored = new Float64Array(1);

/** Text that starts with `=` or `@`, or with a sign while it holds a letter and is no number. */
function runsAsFormula(bytes: Buffer, from: number, to: number): boolean {
  const first = bytes[from];
  if (first === EQUALS || first === AT) return true;
  if (first !== Ascii.Plus && first !== Ascii.Minus) return false;
  let at = from;
  while (at < to && bytes[at] < 0x41) at++;
  if (at === to) return false;
  const text = bytes.toString('utf8', from, to).trimEnd();
  return /\p{L}/u.test(text) && readDecimal(Buffer.from(`${text}\n`), 0, ignored, 0) < text.length;
}
