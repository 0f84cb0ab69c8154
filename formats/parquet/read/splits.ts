// Cuts a file into ranges of rows. Small row groups go together, and a large one is cut between its pages.
import { type Leaf, leavesOf, type Node } from './fields.js';
import { pagesOf } from './pages.js';
import { bytesInChunk, chunkOf, type ParquetFile } from './parquet-file.js';

const SPLIT_ROWS = 1 << 17;
const DECODED_BYTES = 1 << 23;
/** The headers of pages with lists do not count rows, so each split expands all those before its own. */
const MOST_SPLITS_WITH_LISTS = 16;

/** On a server, to find the pages of a chunk is to fetch it, and each worker that has a part of a row group does so. */
const REMOTE_SPLIT_SIZE = 4;

/** A file with more row groups has work for every thread, and to look into each would undo what skipping most saves. */
const MOST_INSPECTED_GROUPS = 1 << 10;

/** In splits. */
const sizeOf = (rows: number, bytes: number): number => Math.max(rows / SPLIT_ROWS, bytes / DECODED_BYTES);

/** The first row of each split, and then the number of rows. */
export function splitBounds(parquet: ParquetFile): number[] {
  const { metadata, firstRows } = parquet;
  const bounds = [0];
  let waiting = 0;
  const cutAt = (row: number): void => {
    if (row > bounds[bounds.length - 1]) bounds.push(row);
    waiting = 0;
  };
  for (const [group, { columns, num_rows: rows }] of metadata.row_groups.entries()) {
    const bytes = columns.reduce((sum, { meta_data }) => sum + bytesInChunk(meta_data), 0);
    const size = sizeOf(Number(rows), bytes);
    if (waiting + size > 1) cutAt(firstRows[group]);
    if (size > 1.5) for (const row of cutsWithin(parquet, group, bytes, size)) cutAt(firstRows[group] + row);
    waiting += size;
  }
  cutAt(firstRows[firstRows.length - 1]);
  return bounds;
}

function cutsWithin(parquet: ParquetFile, group: number, groupBytes: number, size: number): number[] {
  const { columns } = parquet.metadata.row_groups[group];
  const rows = parquet.firstRows[group + 1] - parquet.firstRows[group];
  const evenly = (parts: number): number[] =>
    Array.from({ length: parts }, (_, part) => Math.floor((part * rows) / parts));
  if (parquet.file.remote || parquet.metadata.row_groups.length > MOST_INSPECTED_GROUPS)
    return evenly(Math.ceil(size / REMOTE_SPLIT_SIZE - 0.1));
  const leaves = [...parquet.nodes.values()].flatMap(leavesOf);
  if (leaves.length === 0) return [];
  const bytesOfLeaf = ({ leaf }: Node): number => bytesInChunk(columns[(leaf as Leaf).chunk]?.meta_data);
  const largest = leaves.reduce((a, b) => (bytesOfLeaf(b) > bytesOfLeaf(a) ? b : a));
  const hasLists = leaves.some(({ repetition }) => repetition > 0);
  const parts = Math.round(hasLists ? Math.min(size, MOST_SPLITS_WITH_LISTS) : size);
  if (largest.repetition > 0) return evenly(parts);

  const { dictionary, data } = pagesOf(parquet.file, chunkOf(parquet, group, largest.leaf as Leaf), false);
  // What the pages do not account for is taken to be spread evenly: other columns, and the entries that rows repeat.
  const pageBytes = data.reduce((sum, { bytes }) => sum + bytes, dictionary?.bytes ?? 0);
  const otherRowBytes = Math.max(0, groupBytes - pageBytes) / rows;
  const cuts: number[] = [];
  let [row, taken] = [0, 0];
  for (const { count, bytes } of data) {
    const more = (sizeOf(count, bytes + count * otherRowBytes) * parts) / size;
    if (taken + more / 2 > 1) {
      cuts.push(row);
      taken = 0;
    }
    row += count;
    taken += more;
  }
  return cuts;
}
