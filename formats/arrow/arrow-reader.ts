// Arrow IPC files and streams, with GeoArrow's shapes or plain columns as in a table. A split is a range of rows.

import { Malformed } from '../../geometry/draft.js';
import { messageOf, SweepjoinError } from '../../shared/errors.js';
import type { FileSplit } from '../../shared/job/layer.js';
import { DamagedArrow, damaged, MessageKind } from '../../shared/table/arrow/message.js';
import { storedSchemaOf } from '../../shared/table/arrow/schema.js';
import { type Column, emptyColumn } from '../../shared/table/column.js';
import { widthOf } from '../../shared/table/data-type.js';
import { findGeometry } from '../columnar/geo-columns.js';
import { asWkb, emitBoxes, emitShapes, type ShapeSource, sridOf } from '../columnar/shapes.js';
import { gather, pickAll } from '../columns/gather.js';
import { freshRoom, type Room } from '../columns/room.js';
import { MAX_COLUMNS } from '../limits.js';
import type { Reader } from '../reader.js';
import type { InputFile } from '../sources/input-file.js';
import { batchTableOf, type Expanders, expandersFor, RecordBatch } from './read/batch.js';
import { headsAt, type Message, messageAt, messagesOf, schemaTableOf } from './read/messages.js';
import { type Node, nodesOf } from './read/nodes.js';
import { type Dictionaries, readArray } from './read/read-array.js';
import { type Stretch, stretchesOf } from './read/splits.js';

interface Layout extends Pick<Stretch, 'batches' | 'dictionaries'> {
  /** The places in the file of the layer's columns, and of those that the geometry comes from. */
  columns: number[];
  sources: number[];
  shapes?: ShapeSource;
}

/** How many of the first rows may be looked at for a shape that states its SRID. */
const SRID_ROWS = 1024;

export const reader: Reader<Layout> = {
  open: (file, options) =>
    blamingFile(async () => {
      const { nodes, geoColumns } = schemaOf(file);
      const messages = [...messagesOf(file)];
      const expanders = await expandersFor(messages);
      const first = messages.find((message) => message.kind === MessageKind.RecordBatch && rowsIn(message) > 0);
      const sample = first && new RecordBatch(file, first, nodes, expanders, freshRoom);
      const sizes = sample?.arrays.map((array) => sample.bytesIn(array)) ?? [];
      const stretches = stretchesOf(messages, sizes.reduce((sum, size) => sum + size, 0) / (first?.bodyBytes || 1));
      const rows = stretches.at(-1)?.end ?? 0;
      const bytesOf = (column: number): number => (first ? sizes[column] / rowsIn(first) : 0);
      const firstSrid = (column: number, encoding: string): number => {
        if (!first) return 0;
        const head: Stretch = { ...stretches[0], batches: [[first.at, 0, Math.min(rowsIn(first), SRID_ROWS)]] };
        return sridOf(columnReader(file, nodes, head, expanders, freshRoom)(column), encoding) ?? 0;
      };
      const { columns, sources, shapes, ...found } = findGeometry(file.name, nodes, geoColumns, options, firstSrid);
      return {
        ...found.stated,
        columns: columns.map((column) => nodes[column].name),
        types: columns.map((column) => nodes[column].type),
        cellBytes: columns.map(
          (column) => widthOf(nodes[column].type) || bytesOf(column) + (nodes[column].dictionary ? 16 : 0),
        ),
        geometry: {
          hasShapes: shapes !== undefined,
          isColumn: found.isColumn,
          bytes: shapes ? rows * Math.max(16, bytesOf(sources[0])) : 0,
        },
        splits: stretches.map(({ start, end, ...stretch }): FileSplit<Layout> => {
          const layout = { ...stretch, columns, sources, shapes };
          return { format: 'arrow', start, end, guessed: false, unit: 'row', firstPlace: start, layout };
        }),
        estimatedRows: rows,
        warnings: found.warnings,
      };
    }),

  indexRangesOf: ({ layout }) => headsAt([...layout.dictionaries, ...layout.batches.map(([at]) => at)]),

  rangesOf: (file, { layout: { batches, dictionaries } }) =>
    blamingFile(async () => {
      const rowsAt = new Map(batches.map(([at, from, to]) => [at, to - from]));
      return [...dictionaries, ...rowsAt.keys()].map((at) => {
        const message = messageAt(file, at) ?? damaged();
        // Of a batch that is cut into several splits, each buffer's part is fetched when it is read.
        const isPart = (rowsAt.get(at) ?? Infinity) < rowsIn(message);
        return { start: at, end: message.bodyAt + (isPart ? 0 : message.bodyBytes) };
      });
    }),

  async scan(file, { start, end, layout }, sink) {
    const { columns, sources, shapes, batches, dictionaries } = layout;
    const { nodes, kept, geometry } = await blamingFile(async () => {
      const { nodes } = schemaOf(file);
      const positions = [...dictionaries, ...batches.map(([at]) => at)];
      const expanders = await expandersFor(positions.map((at) => messageAt(file, at) ?? damaged()));
      const read = columnReader(file, nodes, layout, expanders, sink.room);
      const kept = sink.keep.map((place) => {
        const [column, { geo }] = [read(columns[place]), nodes[columns[place]]];
        return geo ? asWkb(column, geo.encoding, sink.room) : column;
      });
      return { nodes, kept, geometry: sources.map(read) };
    });
    sink.allColumns(kept);
    if (shapes) emitShapes(geometry[0], shapes, sink);
    else
      emitBoxes(
        geometry,
        sources.map((column) => nodes[column].name),
        sink,
      );
    return { begin: start, next: end, places: end - start };
  },
};

function schemaOf(file: InputFile): ReturnType<typeof nodesOf> {
  const { fields, metadata } = storedSchemaOf(schemaTableOf(file));
  if (fields.length > MAX_COLUMNS) throw new Malformed(`it has more than ${MAX_COLUMNS} columns`);
  return nodesOf(fields, metadata);
}

function rowsIn(message: Message): number {
  return batchTableOf(message).int(0, 8);
}

/** What it returns gives a column of a stretch by its place, and reads each only once. */
function columnReader(
  file: InputFile,
  nodes: Node[],
  stretch: Pick<Stretch, 'batches' | 'dictionaries'>,
  expanders: Expanders,
  room: Room,
): (column: number) => Column {
  const open = (message: Message, own: Node[]): RecordBatch => new RecordBatch(file, message, own, expanders, room);
  const joined = (node: Node, chunks: Column[]): Column =>
    chunks.length > 1
      ? gather(
          chunks,
          pickAll(
            chunks.map(({ length }) => length),
            room,
          ),
          room,
        )
      : (chunks[0] ?? emptyColumn(node.stored));
  const entries = stretch.dictionaries.map((at) => messageAt(file, at) ?? damaged());
  const dictionaryOf: Dictionaries = once((node) => {
    const own = entries.filter(({ header }) => header.int(0, 8) === node.dictionary?.int(0, 8));
    const batches = own.map((message) => open(message, [{ ...node, dictionary: undefined }]));
    return joined(
      node,
      batches.map((batch) => readArray(batch, dictionaryOf, batch.arrays[0], 0, batch.arrays[0].length)),
    );
  });
  const parts = stretch.batches.map(([at, from, to]) => ({
    batch: open(messageAt(file, at) ?? damaged(), nodes),
    from,
    to,
  }));
  return once((column) =>
    joined(
      nodes[column],
      parts.map(({ batch, from, to }) => readArray(batch, dictionaryOf, batch.arrays[column], from, to)),
    ),
  );
}

function once<Key>(read: (key: Key) => Column): (key: Key) => Column {
  const known = new Map<Key, Column>();
  return (key) => known.get(key) ?? (known.set(key, read(key)).get(key) as Column);
}

/** The decoders of messages and of Zstandard do not know the file's name. */
async function blamingFile<T>(use: () => Promise<T>): Promise<T> {
  try {
    return await use();
  } catch (error) {
    if (error instanceof DamagedArrow) throw new Malformed(error.fault);
    if (error instanceof Malformed || error instanceof SweepjoinError) throw error;
    throw new Malformed(`it is cut off or damaged (${messageOf(error)})`);
  }
}
