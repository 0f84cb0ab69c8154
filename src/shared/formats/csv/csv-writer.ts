import type { Batch } from '../../batch.js';
import { textOf } from '../../cell-values.js';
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
    for (const name of columns) header.textCell(name, name ? CellKind.Text : CellKind.Null);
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
    const { columns } = this;
    const cursor = new CellCursor(bytes);
    this.size = 0;
    for (let row = 0; row < ends.length; row++) {
      for (let column = 0; column < columns; column++) {
        cursor.next();
        this.writeCell(cursor);
        this.out[this.size++] = column + 1 < columns ? Ascii.Comma : Ascii.LineFeed;
      }
    }
    return this.out.subarray(0, this.size);
  }

  private writeCell(cell: CellCursor): void {
    const { kind, bytes, from, to } = cell;
    if (kind === CellKind.Double || kind === CellKind.Geometry || kind === CellKind.Binary) {
      const text = textOf(cell);
      this.reserve(text.length + 3);
      this.size += this.out.write(text.includes(',') ? `"${text}"` : text, this.size, 'latin1');
    } else {
      this.reserve(2 * (to - from) + 4);
      // A lone null is quoted, since readers drop a blank line.
      if (kind !== CellKind.Null || this.columns === 1) this.writeText(bytes, from, to);
    }
  }

  private reserve(more: number): void {
    if (this.size + more > this.out.length)
      this.out = Buffer.concat([this.out.subarray(0, this.size)], 2 * (this.size + more));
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
