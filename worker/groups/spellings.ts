// JSON's 1, 1.0 and 1e0 are one key.
import { type Cells, cellsOf } from '../../formats/columns/cells.js';
import { ColumnBuilder } from '../../formats/columns/column-builder.js';
import { storesNumbers } from '../../formats/columns/numbers.js';
import type { Room } from '../../formats/columns/room.js';
import { Ascii } from '../../formats/text/ascii.js';
import { type Column, ValueKind } from '../../shared/table/column.js';
import { MIXED } from '../../shared/table/data-type.js';

/** More than the largest double has. */
const MAX_ZEROS = 400;

/** False if the cell is no number, or is a whole one in its plainest spelling. */
function mayBeRespelt({ kinds, offsets, bytes }: Cells, row: number): boolean {
  if (kinds[row] !== ValueKind.Digits) return false;
  let at = offsets[row];
  if (bytes[at] === Ascii.Minus && bytes[at + 1] !== Ascii.Zero) at++;
  for (; at < offsets[row + 1]; at++) if (bytes[at] < Ascii.Zero || bytes[at] > Ascii.Nine) return true;
  return false;
}

export function hasOddSpellings(cells: Cells): boolean {
  for (let row = 0; row < cells.kinds.length; row++) if (mayBeRespelt(cells, row)) return true;
  return false;
}

/** The cells with one spelling for each number. */
export function respelt(cells: Cells, room: Room): Cells {
  const { kinds, offsets, bytes } = cells;
  const builder = new ColumnBuilder(MIXED, room);
  for (let row = 0; row < kinds.length; row++) {
    if (mayBeRespelt(cells, row))
      builder.addText(plainest(bytes.toString('latin1', offsets[row], offsets[row + 1])), ValueKind.Digits);
    else builder.addBytes(kinds[row], bytes, offsets[row], offsets[row + 1]);
  }
  return cellsOf(builder.finish(), room);
}

function plainest(number: string): string {
  const [, sign, whole, fraction = '', power = 0] = /^(-?)(\d*)(?:\.(\d*))?(?:e([-+]?\d+))?$/i.exec(number) ?? [];
  if (whole === undefined) return number;
  const all = (whole + fraction).replace(/^0+/, '');
  let length = all.length;
  while (all[length - 1] === '0') length--;
  if (length === 0) return '0';
  const zeros = Number(power) - fraction.length + all.length - length;
  return sign + all.slice(0, length) + (zeros >= 0 && zeros <= MAX_ZEROS ? '0'.repeat(zeros) : `e${zeros}`);
}

/** A key column in which the rows of one group have the same bytes. */
export function inOneSpelling(column: Column, room: Room): Column {
  if (storesNumbers(column.type)) return column;
  const given = cellsOf(column, room);
  const { kinds, offsets, bytes } = hasOddSpellings(given) ? respelt(given, room) : given;
  return { type: MIXED, length: column.length, validity: column.validity, kinds, offsets, values: bytes };
}
