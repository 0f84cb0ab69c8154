// Turns columns into one row group, which may then go anywhere in the file.

import { GeometryType } from '../../../geometry/draft.js';
import { type Box, emptyBox } from '../../../shared/job/box.js';
import { viewOf } from '../../../shared/table/bytes.js';
import type { Column } from '../../../shared/table/column.js';
import { GEOMETRY } from '../../../shared/table/data-type.js';
import type { Schema } from '../../../shared/table/schema.js';
import { ByteBuilder } from '../../byte-builder.js';
import { guessesZone, namesZone, writtenTypesOf } from '../../columnar/written-types.js';
import { ScratchRoom } from '../../columns/room.js';
import { geometryAt } from '../../columns/values.js';
import { WkbWalker } from '../../wk/wkb-walker.js';
import type { Encoder } from '../../writer.js';
import { withHeap } from '../wasm/heap.js';
import { ChunkEncoder, type ChunkFacts } from './chunk-encoder.js';
import { shred } from './levels.js';
import { storedValues } from './stored-values.js';

export interface GroupFacts {
  chunks: ChunkFacts[];
  /** The columns of times from text in which a value names a zone. */
  zoned: number[];
  /** Of the primary geometry. */
  wkbTypes: number[];
  extent: Box;
}

const walker = new WkbWalker();

export function createEncoder(schema: Schema): Encoder<GroupFacts> {
  const { columns: names, geometry } = schema;
  const [out, room] = [new ByteBuilder(), new ScratchRoom()];
  const written = writtenTypesOf(schema);
  return {
    encode(columns, rows) {
      const facts: GroupFacts = { chunks: [], zoned: [], wkbTypes: [], extent: emptyBox() };
      out.size = 0;
      for (const [i, column] of columns.entries()) {
        const type = written[i];
        if (guessesZone(type) && namesZone(column, rows)) facts.zoned.push(i);
        for (const leaf of shred({ ...column, length: rows }, names[i], type, room.clear())) {
          if (i === geometry?.column) describeShapes(leaf.values, facts);
          const values = { ...leaf.values, type: leaf.values.kinds ? GEOMETRY : leaf.values.type };
          const stored = storedValues(values, names[i], room);
          facts.chunks.push(withHeap((heap) => new ChunkEncoder(heap, out, { ...leaf, values }, stored).encode()));
        }
      }
      return { bytes: out.take(), rows, facts };
    },
  };
}

/** The column has no nulls. */
function describeShapes(column: Column, facts: GroupFacts): void {
  const offsets = column.offsets as Uint32Array;
  const view = viewOf(column.values);
  const { box } = walker;
  let [xmin, ymin, xmax, ymax] = facts.extent;
  for (let row = 0, last = 0; row < column.length; row++) {
    const from = offsets[row];
    const type = view.getUint32(from + 1, true);
    if (type !== last && !facts.wkbTypes.includes(type)) facts.wkbTypes.push(type);
    last = type;
    if (type === GeometryType.Point) {
      box[0] = box[2] = view.getFloat64(from + 5, true);
      box[1] = box[3] = view.getFloat64(from + 13, true);
    } else if (!walker.walk(view, from, offsets[row + 1])) {
      // Few shapes are not plain, such as one with a ring that is not closed.
      geometryAt(column, row).measure(box);
    }
    if (box[0] < xmin) xmin = box[0];
    if (box[1] < ymin) ymin = box[1];
    if (box[2] > xmax) xmax = box[2];
    if (box[3] > ymax) ymax = box[3];
  }
  facts.extent = [xmin, ymin, xmax, ymax];
}
