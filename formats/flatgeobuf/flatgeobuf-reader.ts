// FlatGeobuf 3: a header, perhaps an index, and features that each follow their length.

import { ByteBuffer } from 'flatbuffers';
import { stateCodeAndWkt } from '../../geometry/crs/names.js';
import { Malformed } from '../../geometry/draft.js';
import type { FileSplit, Split } from '../../shared/job/layer.js';
import type { StatedCrs } from '../../shared/table/schema.js';
import { ByteWindow, SPLIT_BYTES } from '../byte-window.js';
import { refuseGeometryOption } from '../geometry-columns.js';
import { MAX_COLUMNS } from '../limits.js';
import { emitShape, type Reader, scanFeatures } from '../reader.js';
import type { InputFile } from '../sources/input-file.js';
import type { ByteRange } from '../sources/remote-bytes.js';
import { FlatWkb } from '../wk/flat-wkb.js';
import { type Fgb, MAGIC, READ_AS } from './column-types.js';
import { FeatureDecoder } from './feature-decoder.js';
import { offsetRangeOf, type PackedIndex, packedIndexAt, positionOf, summariserOf } from './packed-index.js';
import { Header } from './tables.js';

interface Layout {
  geometryType: number;
  types: Fgb[];
  /** What tells where the split's first feature is, and where its last should end. */
  place: PackedIndex | ByteRange;
}

/** The first row of each split, and its position if there is no index. */
type Cuts = { starts: { row: number; position: number }[]; rows: number };

export const reader: Reader<Layout> = {
  open(file, options) {
    refuseGeometryOption(file.name, options);
    if (!file.read(0, 7).equals(MAGIC.subarray(0, 7)))
      throw new Malformed('it does not start as FlatGeobuf of version 3 does');
    const window = new ByteWindow(file);
    const length = window.uint32(MAGIC.length, true);
    const at = window.load(MAGIC.length + 4, length);
    const header = Header.getRootAsHeader(new ByteBuffer(new Uint8Array(window.bytes.subarray(at, at + length))));
    const columns = Array.from(
      { length: Math.max(0, Math.min(MAX_COLUMNS + 1, header.columnsLength())) },
      (_, column) => header.columns(column),
    );
    const types = columns.map((column) => column?.type() as Fgb);
    if (columns.length > Math.min(MAX_COLUMNS, length / 4) || types.some((type) => !READ_AS[type]))
      throw new Malformed('its header is damaged');

    const [stated, nodeSize] = [Number(header.featuresCount()), header.indexNodeSize()];
    const start = MAGIC.length + 4 + length;
    const index = stated > 0 && nodeSize > 0 ? packedIndexAt(file, start, stated, nodeSize) : undefined;
    const { starts, rows } = index ? cutEvenly(file, stated) : cutByWalking(file, window, start);
    if (stated > 0 && stated !== rows)
      throw new Malformed(`it should have ${stated} features and has ${rows}, so it may be cut off`);
    const summarise = index && options.wantsBoxes ? summariserOf(file, index, options.files ?? 1) : undefined;
    const splits = starts.map(({ row, position }, i): FileSplit<Layout> => {
      const { row: end, position: to } = starts[i + 1] ?? { row: rows, position: file.size };
      return {
        format: 'flatgeobuf',
        start: row,
        end,
        guessed: false,
        unit: 'feature',
        firstPlace: row + 1,
        summaries: summarise?.(row, end),
        layout: { geometryType: header.geometryType(), types, place: index ?? { start: position, end: to } },
      };
    });
    return {
      columns: columns.map((column) => column?.name() ?? ''),
      types: types.map((type) => READ_AS[type][0]),
      cellBytes: types.map(() => 8),
      geometry: { hasShapes: true, isColumn: false, bytes: 32 * rows },
      ...crsOf(header),
      splits,
      estimatedRows: rows,
      warnings: [],
    };
  },

  indexRangesOf: ({ start, end, layout: { place } }) =>
    'rows' in place ? [start, end].map((row) => offsetRangeOf(place, row)) : [],

  rangesOf: (file, split) => [bytesOfSplit(file, split)],

  scan(file, split, sink) {
    const { geometryType, types } = split.layout;
    const { start: from, end: to } = bytesOfSplit(file, split);
    const window = new ByteWindow(file);
    const decoder = new FeatureDecoder(window, types);
    const wkb = new FlatWkb();
    let position = from;
    return scanFeatures(split, sink, (row, place) => {
      const length = window.uint32(position, true);
      decoder.moveTo(window.load(position + 4, length), length);
      position += 4 + length;
      if (row === split.end - 1 && position !== to) throw new Malformed('the features do not end where the index says');
      if (sink.keep.length > 0) decoder.writeCells(sink);
      if (decoder.readFlat(geometryType, wkb)) sink.wkb(place, wkb.bytes, 0, wkb.size);
      else emitShape(sink, place, () => decoder.readGeometry(geometryType, sink.draft));
    });
  },
};

function bytesOfSplit(file: InputFile, { start, end, layout: { place } }: Split<Layout>): ByteRange {
  return 'rows' in place ? { start: positionOf(file, place, start), end: positionOf(file, place, end) } : place;
}

function crsOf(header: Header): StatedCrs {
  const crs = header.crs();
  if (!crs) return {};
  return stateCodeAndWkt(crs.org() ?? 'EPSG', String(crs.code() || crs.codeString() || 0), crs.wkt() ?? undefined);
}

function cutEvenly(file: InputFile, rows: number): Cuts {
  const count = Math.min(rows, Math.ceil(file.size / SPLIT_BYTES));
  return {
    starts: Array.from({ length: count }, (_, i) => ({ row: Math.floor((rows * i) / count), position: NaN })),
    rows,
  };
}

function cutByWalking(file: InputFile, window: ByteWindow, start: number): Cuts {
  const cuts: Cuts = { starts: [], rows: 0 };
  for (let position = start; position < file.size; cuts.rows++) {
    if (position >= (cuts.starts.at(-1)?.position ?? -Infinity) + SPLIT_BYTES)
      cuts.starts.push({ row: cuts.rows, position });
    position += 4 + window.uint32(position, true);
  }
  return cuts;
}
