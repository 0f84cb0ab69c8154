// Points on a line, each with a number, in files that are large enough to have several splits.
import { createHash } from 'node:crypto';
import { parquetWriteBuffer } from 'hyparquet-writer';

/** Each has the column `padding`, since long rows make a large file that is quick to join. */
const paddingOf = (id, length) => String(id).padEnd(length, '.');

export function pointsCsv(rows, first = 0, padding = 100) {
  const lineOf = (id) => `${id % 100},1,${id},${paddingOf(id, padding)}\n`;
  return `x,y,id,padding\n${Array.from({ length: rows }, (_, i) => lineOf(first + i)).join('')}`;
}

export function pointsParquet(rows, rowGroupSize, padding = 500) {
  const column = (name, type, of) => ({ name, type, data: Array.from({ length: rows }, (_, i) => of(i)) });
  const columnData = [
    column('x', 'DOUBLE', (i) => (100 * i) / rows),
    column('padding', 'STRING', (i) => paddingOf(i, padding)),
    column('y', 'DOUBLE', (i) => 1 + i / rows),
    column('id', 'INT32', (i) => i),
  ];
  return Buffer.from(parquetWriteBuffer({ columnData, rowGroupSize, codec: 'UNCOMPRESSED' }));
}

/** Bytes that do not repeat, and are the same each time. */
export const noise = (length) => createHash('shake128', { outputLength: length }).digest();
