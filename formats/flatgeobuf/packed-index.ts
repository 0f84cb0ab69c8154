// FlatGeobuf's index: a full tree of boxes, a level after another from the root. Its leaves come last, in the order of
// the features, so the features under a node follow from its place.
import { Malformed } from '../../geometry/draft.js';
import { type Box, isSound } from '../../shared/job/box.js';
import type { RowsSummary } from '../../shared/job/layer.js';
import type { InputFile } from '../sources/input-file.js';
import type { ByteRange } from '../sources/remote-bytes.js';

/** A node is a box and an offset. */
const NODE_BYTES = 40;

/** A stretch of features smaller than this costs less to read than to ask for. */
const FEWEST_BYTES = 1 << 12;

/** For all the files of an input, and for any one of them. They bound how much of a huge index is read. */
const MOST_NODES = 1 << 16;
const NODES_PER_FILE = 1 << 4;

export interface PackedIndex {
  rows: number;
  nodeSize: number;
  /** Where it ends, and the features start. */
  end: number;
}

export function packedIndexAt(file: InputFile, start: number, rows: number, statedSize: number): PackedIndex {
  const nodeSize = Math.max(2, statedSize);
  const end = start + NODE_BYTES * levelsOf(rows, nodeSize).reduce((sum, nodes) => sum + nodes, 0);
  if (end > file.size) throw new Malformed('it is too short for its index, so it may be cut off');
  return { rows, nodeSize, end };
}

/** The number of nodes in each, from the leaves up. Even one leaf has a root above it. */
function levelsOf(rows: number, nodeSize: number): number[] {
  const levels = [rows];
  do levels.push(Math.ceil(levels[levels.length - 1] / nodeSize));
  while (levels[levels.length - 1] > 1);
  return levels;
}

/** Where a feature starts, or where the last one ends. */
export function positionOf(file: InputFile, index: PackedIndex, row: number): number {
  if (row === index.rows) return file.size;
  return index.end + Number(file.read(offsetRangeOf(index, row).start, 8).readBigUInt64LE());
}

/** The last bytes of a feature's leaf, which say where it is. */
export function offsetRangeOf({ rows, end }: PackedIndex, row: number): ByteRange {
  const leafEnd = end - NODE_BYTES * (rows - row - 1);
  return { start: leafEnd - 8, end: leafEnd };
}

/** Reads one level of the tree. What it returns gives the summaries of the rows `start..end`, one for each node. */
export function summariserOf(
  file: InputFile,
  index: PackedIndex,
  files: number,
): (start: number, end: number) => RowsSummary[] {
  const levels = levelsOf(index.rows, index.nodeSize);
  const most = Math.min(Math.max(NODES_PER_FILE, MOST_NODES / files), Math.ceil(file.size / FEWEST_BYTES));
  const level = levels.findIndex((nodes) => nodes <= most);
  const fromEnd = levels.slice(0, level + 1).reduce((sum, nodes) => sum + nodes, 0);
  const bytes = file.read(index.end - NODE_BYTES * fromEnd, NODE_BYTES * levels[level]);
  const span = index.nodeSize ** level;
  return (start, end) => {
    const summaries: RowsSummary[] = [];
    for (let node = Math.floor(start / span); node * span < end; node++) {
      const box = [0, 8, 16, 24].map((at) => bytes.readDoubleLE(NODE_BYTES * node + at)) as Box;
      summaries.push({
        start: Math.max(start, node * span),
        end: Math.min(end, (node + 1) * span),
        fields: [],
        box: isSound(...box) ? box : undefined,
      });
    }
    return summaries;
  };
}
