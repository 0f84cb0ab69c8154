import { bytesOf } from '../../shared/table/bytes.js';
import { type Column, isNull, ValueKind } from '../../shared/table/column.js';
import { JSON_TEXT } from '../../shared/table/data-type.js';
import { ColumnBuilder } from '../columns/column-builder.js';
import type { Room } from '../columns/room.js';

/** JSON on one line. Its numbers keep all their digits, which they would not if it were parsed. */
export function compactJson(text: string): string {
  let compact = '';
  let from = 0;
  for (let at = 0, isInString = false; at < text.length; at++) {
    if (isInString && text[at] === '\\') at++;
    else if (text[at] === '"') isInString = !isInString;
    else if (!isInString && text[at] <= ' ') [compact, from] = [compact + text.slice(from, at), at + 1];
  }
  return compact + text.slice(from);
}

/** A cell from text that should be JSON. If it is not, it stays text, and cannot break the JSON that it goes into. */
export function writeJsonCell(text: string, cells: ColumnBuilder): void {
  try {
    JSON.parse(text);
  } catch {
    cells.addText(text);
    return;
  }
  cells.addText(compactJson(text), ValueKind.Json);
}

/** The same for a column of such text. */
export function checkJson(column: Column, room: Room): Column {
  const [text, offsets] = [bytesOf(column.values), column.offsets as Uint32Array];
  const cells = new ColumnBuilder(JSON_TEXT, room);
  for (let row = 0; row < column.length; row++) {
    if (isNull(column, row)) cells.addNull();
    else writeJsonCell(text.toString('utf8', offsets[row], offsets[row + 1]), cells);
  }
  return cells.finish();
}
