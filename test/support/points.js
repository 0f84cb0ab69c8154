// Points on a line, each with a number, in files that are large enough to have several splits.
import { createHash } from 'node:crypto';
import { parquetWriteBuffer } from 'hyparquet-writer';

export const pointsCsv = (rows, first = 0) =>
  `x,y,id\n${Array.from({ length: rows }, (_, i) => `${(first + i) % 100},1,${first + i}\n`).join('')}`;

/** `padding` is a column that takes more room than the others together. */
export function pointsParquet(rows, rowGroupSize) {
  const column = (name, type, of) => ({ name, type, data: Array.from({ length: rows }, (_, i) => of(i)) });
  const columnData = [
    column('x', 'DOUBLE', (i) => (100 * i) / rows),
    column('padding', 'STRING', (i) => String(i).padEnd(60, '.')),
    column('y', 'DOUBLE', (i) => 1 + i / rows),
    column('id', 'INT32', (i) => i),
  ];
  return Buffer.from(parquetWriteBuffer({ columnData, rowGroupSize, codec: 'UNCOMPRESSED' }));
}

/** Bytes that do not repeat, and are the same each time. */
export const noise = (length) => createHash('shake128', { outputLength: length }).digest();
