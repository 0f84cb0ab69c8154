import { setImmediate } from 'node:timers/promises';
import { BadInputError } from '../../shared/errors.js';
import { boxesName, boxLayer } from '../../shared/formats/f64.js';
import { detectFormat, readerOf } from '../../shared/formats/formats.js';
import { listColumns } from '../../shared/formats/geometry-columns.js';
import { withFile } from '../../shared/formats/input-file.js';
import type { FileSplit, Layer } from '../../shared/formats/reader.js';
import type { OpenTask } from '../../shared/tasks.js';
import type { Files, NamedFile } from './files.js';

type Part = NamedFile & Layer<FileSplit>;

/** Learns an input's columns, and cuts it into splits. */
export async function openLayer({ input, side }: OpenTask, files: Files, signal: AbortSignal): Promise<Layer> {
  const { source, geometry } = input;
  if (source.kind === 'boxes') {
    const name = boxesName(side);
    return joinParts([{ file: '', name, ...boxLayer(name, source.boxes.length / 4, { side, geometry }) }]);
  }
  const parts: Part[] = [];
  for (const named of source.kind === 'bytes' ? [{ file: '', name: source.name }] : await files.list(source)) {
    const path = source.kind === 'bytes' ? source.bytes : await files.pathOf(source.kind, named, signal);
    const layer = await withFile(path, named.name, async (file) =>
      (await readerOf(detectFormat(file))).open(file, { side, geometry }),
    );
    parts.push({ ...named, ...layer });
    // Opening is synchronous, and a folder may have thousands of files.
    await setImmediate();
    signal.throwIfAborted();
  }
  return joinParts(parts);
}

function joinParts(parts: Part[]): Layer {
  const [first] = parts;
  const odd = parts.find(({ columns }) => JSON.stringify(columns) !== JSON.stringify(first.columns));
  if (odd) {
    throw new BadInputError(
      `The files of one input need the same columns. ${first.name} has ${listColumns(first.columns)}, ` +
        `but ${odd.name} has ${listColumns(odd.columns)}.`,
    );
  }
  const estimatedRows = parts.reduce((rows, part) => rows + part.estimatedRows, 0);
  return {
    ...first,
    geometry: {
      hasShapes: parts.some(({ geometry }) => geometry.hasShapes),
      isColumn: first.geometry.isColumn,
      bytes: parts.reduce((bytes, { geometry }) => bytes + geometry.bytes, 0),
    },
    splits: parts.flatMap(({ file, name, splits }) => splits.map((split) => ({ ...split, file, name }))),
    estimatedRows,
    cellBytes: first.columns.map(
      (_, column) =>
        parts.reduce((bytes, part) => bytes + part.cellBytes[column] * part.estimatedRows, 0) / (estimatedRows || 1),
    ),
  };
}
