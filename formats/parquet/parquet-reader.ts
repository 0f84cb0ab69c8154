// GeoParquet, and plain Parquet with columns of coordinates, WKB or WKT. A split is a range of rows.

import { Malformed } from '../../geometry/draft.js';
import type { FileSplit } from '../../shared/job/layer.js';
import type { Column } from '../../shared/table/column.js';
import { BINARY, widthOf } from '../../shared/table/data-type.js';
import { findGeometry } from '../columnar/geo-columns.js';
import { emitBoxes, emitShapes, type ShapeSource, sridOf } from '../columnar/shapes.js';
import { freshRoom } from '../columns/room.js';
import type { Reader } from '../reader.js';
import { END_BYTES } from '../sources/remote-bytes.js';
import { type Leaf, leavesOf, type Node } from './read/fields.js';
import { geometrySourceOf } from './read/group-boxes.js';
import { bytesInChunk, type ParquetFile, withParquet } from './read/parquet-file.js';
import { rangesOfRows } from './read/ranges.js';
import { readColumn } from './read/read-column.js';
import { splitBounds } from './read/splits.js';
import { summariesOf } from './read/summaries.js';

interface Layout {
  /** The layer's columns, and those that the geometry comes from. */
  columns: string[];
  sources: string[];
  shapes?: ShapeSource;
}

export const reader: Reader<Layout> = {
  open: (file, options) =>
    withParquet(file, (parquet) => {
      const { geoColumns, nodes, firstRows } = parquet;
      const names = [...nodes.keys()];
      const nodeOf = (name: string): Node => nodes.get(name) as Node;
      const sridIn = (column: number, encoding: string): number => firstSrid(parquet, nodeOf(names[column]), encoding);
      const { shapes, isColumn, stated, warnings, ...places } = findGeometry(
        file.name,
        [...nodes.values()],
        geoColumns,
        options,
        sridIn,
      );
      const [columns, sources] = [places.columns, places.sources].map((own) => own.map((column) => names[column]));
      const layout = { columns, sources, shapes };
      const rows = firstRows[firstRows.length - 1];
      const bounds = splitBounds(parquet);
      const located = options.wantsBoxes ? geometrySourceOf(parquet, sources, options.crs ?? stated.crs) : undefined;
      return {
        columns,
        types: columns.map((name) => nodeOf(name).type),
        cellBytes: columns.map(
          (name) => widthOf(nodeOf(name).type) || 4 + bytesInNode(parquet, nodeOf(name)) / (rows || 1),
        ),
        geometry: {
          hasShapes: shapes !== undefined,
          isColumn,
          bytes: shapes ? Math.max(16 * rows, bytesInNode(parquet, nodeOf(sources[0]))) : 0,
        },
        ...stated,
        splits: bounds.slice(1).map((end, i): FileSplit<Layout> => {
          return {
            format: 'parquet',
            start: bounds[i],
            end,
            guessed: false,
            unit: 'row',
            firstPlace: bounds[i],
            summaries:
              (options.filtered ?? located) && summariesOf(parquet, options.filtered ?? [], located, bounds[i], end),
            layout,
          };
        }),
        estimatedRows: rows,
        warnings,
      };
    }),

  indexRangesOf: (_, size) => [{ start: size - END_BYTES, end: size }],

  rangesOf: (file, { start, end, layout }, keep) =>
    withParquet(file, (parquet) =>
      rangesOfRows(parquet, [...keep.map((column) => layout.columns[column]), ...layout.sources], start, end),
    ),

  async scan(file, { start, end, layout }, sink) {
    const { sources, shapes } = layout;
    const keptNames = sink.keep.map((column) => layout.columns[column]);
    const { kept, geometry } = await withParquet(file, (parquet) => {
      const read = (node: Node | undefined): Column => {
        if (!node) throw new Malformed('its columns changed while it was read');
        return readColumn(parquet, node, start, end, sink.room);
      };
      const kept = keptNames.map((name) => read(parquet.nodes.get(name)));
      const geometry = sources.map((name) => {
        const node = parquet.nodes.get(name);
        return kept[keptNames.indexOf(name)] ?? read(node && shapes ? asStored(node) : node);
      });
      return { kept, geometry };
    });
    sink.allColumns(kept);
    if (shapes) emitShapes(geometry[0], shapes, sink);
    else emitBoxes(geometry, sources, sink);
    return { begin: start, next: end, places: end - start };
  },
};

/** Shapes are parsed from the bytes that the file has, whatever it calls them. */
function asStored(node: Node): Node {
  return node.leaf?.element.type?.endsWith('BYTE_ARRAY') ? { ...node, type: BINARY } : node;
}

function bytesInNode({ metadata }: ParquetFile, node: Node): number {
  let bytes = 0;
  for (const { leaf } of leavesOf(node))
    for (const { columns } of metadata.row_groups) bytes += bytesInChunk(columns[(leaf as Leaf).chunk]?.meta_data);
  return bytes;
}

/** It looks no further than the first row group, and most often needs only its first page. */
function firstSrid(parquet: ParquetFile, node: Node, encoding: string): number {
  const rows = parquet.firstRows[1] ?? 0;
  for (let start = 0, end = 1; start < rows; start = end, end *= 16) {
    const srid = sridOf(readColumn(parquet, asStored(node), start, Math.min(rows, end), freshRoom), encoding);
    if (srid !== undefined) return srid;
  }
  return 0;
}
