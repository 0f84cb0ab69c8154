// Bare boxes: four little-endian doubles a row, with no header.
import { BOX_BYTES } from '../box.js';
import { BadInputError, UsageError } from '../errors.js';
import type { Side } from '../job.js';
import { sharedArray } from '../shared-memory.js';
import type { FileSplit, Layer, Reader, ReadOptions } from './reader.js';

const SPLIT_ROWS = 1 << 19;

export const BOX_COLUMNS = ['xmin', 'ymin', 'xmax', 'ymax'];

export function refuseGeometryOption(name: string, { side, geometry }: ReadOptions): void {
  if (geometry) throw new UsageError(`${name} holds nothing but boxes, so leave out --${side}-geometry.`);
}

/** The layer of a column of boxes, in a file or in memory. */
export function boxLayer(name: string, rows: number, options: ReadOptions): Layer<FileSplit> {
  refuseGeometryOption(name, options);
  const count = Math.ceil(rows / SPLIT_ROWS);
  const splits = Array.from({ length: count }, (_, i) => {
    const [start, end] = [i, i + 1].map((edge) => Math.floor((rows * edge) / count));
    return { format: 'f64', start, end, guessed: false, unit: 'row' as const, firstPlace: start, layout: null };
  });
  return { columns: BOX_COLUMNS, splits, estimatedRows: rows, cellBytes: [9, 9, 9, 9], warnings: [] };
}

export const reader: Reader<null> = {
  open(file, options) {
    if (file.size % BOX_BYTES !== 0) {
      throw new BadInputError(
        `${file.name} is cut off, or is not a .f64 file: its ${file.size} bytes are not a whole number of ` +
          `${BOX_BYTES}-byte boxes. Copy or write it again.`,
      );
    }
    return boxLayer(file.name, file.size / BOX_BYTES, options);
  },

  scan(file, { start, end }, sink) {
    const boxes = sharedArray(Float64Array, 4 * (end - start));
    file.readInto(new Uint8Array(boxes.buffer), start * BOX_BYTES);
    sink.allBoxes(boxes);
    return { begin: start, next: end, places: end - start };
  },
};

/** What messages call boxes that were given in memory. It is a file's name, since on a cluster they become one. */
export function boxesName(side: Side): string {
  return `${side}-boxes.f64`;
}
