// Bare boxes: four little-endian doubles a row, with no header.

import { BadInputError } from '../shared/errors.js';
import { BOX_BYTES } from '../shared/job/box.js';
import type { FileSplit, Layer } from '../shared/job/layer.js';
import type { Side } from '../shared/job/side.js';
import type { Source } from '../shared/job/spec.js';
import { bytesOf } from '../shared/table/bytes.js';
import { DOUBLE } from '../shared/table/data-type.js';
import { refuseGeometryOption } from './geometry-columns.js';
import type { Reader, ReadOptions } from './reader.js';

const SPLIT_ROWS = 1 << 19;

/** What every layer of bare boxes has. */
export const BOX_LAYER: Omit<Layer, 'splits' | 'estimatedRows'> = {
  columns: ['xmin', 'ymin', 'xmax', 'ymax'],
  types: [DOUBLE, DOUBLE, DOUBLE, DOUBLE],
  cellBytes: [8, 8, 8, 8],
  geometry: { hasShapes: false, isColumn: true, bytes: 0 },
  warnings: [],
};

/** The layer of a column of boxes, in a file or in memory. */
export function boxLayer(name: string, rows: number, options: ReadOptions): Layer<FileSplit> {
  refuseGeometryOption(name, options);
  const count = Math.ceil(rows / SPLIT_ROWS);
  const splits = Array.from({ length: count }, (_, i) => {
    const [start, end] = [i, i + 1].map((edge) => Math.floor((rows * edge) / count));
    return { format: 'f64', start, end, guessed: false, unit: 'row' as const, firstPlace: start, layout: null };
  });
  return { ...BOX_LAYER, splits, estimatedRows: rows };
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

  rangesOf: (_, { start, end }) => [{ start: start * BOX_BYTES, end: end * BOX_BYTES }],

  scan(file, { start, end }, sink) {
    const boxes = sink.roomFor(end - start);
    file.readInto(bytesOf(boxes), start * BOX_BYTES);
    sink.allBoxes(boxes);
    return { begin: start, next: end, places: end - start };
  },
};

/** What messages call boxes that were given in memory. It is a file's name, since on a cluster they become one. */
export function boxesName(side: Side): string {
  return `${side}-boxes.f64`;
}

/** An input in memory, as the file that it becomes on a cluster. */
export function asFile(source: Source & { kind: 'boxes' | 'bytes' }, side: Side): { name: string; bytes: Uint8Array } {
  return source.kind === 'bytes' ? source : { name: boxesName(side), bytes: bytesOf(source.boxes) };
}
