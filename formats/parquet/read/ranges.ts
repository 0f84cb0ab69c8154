import type { ByteRange } from '../../sources/remote-bytes.js';
import { type Leaf, leavesOf } from './fields.js';
import { listedPagesOf, rangeOfChunk } from './pages.js';
import { CHECKED_BYTES, type Chunk, chunkOf, type ParquetFile } from './parquet-file.js';

/** The bytes that are read for the rows `start..end` of some columns, and of the footer's end. */
export function rangesOfRows(parquet: ParquetFile, names: string[], start: number, end: number): ByteRange[] {
  const { file, firstRows, nodes, metadata } = parquet;
  const leaves = [...new Set(names)].flatMap((name) => nodes.get(name) ?? []).flatMap(leavesOf);
  const ranges = [{ start: file.size - Math.min(CHECKED_BYTES, 8 + metadata.metadata_length), end: file.size }];
  for (let group = 0; firstRows[group] < end && group + 1 < firstRows.length; group++) {
    const first = firstRows[group];
    if (firstRows[group + 1] <= start) continue;
    for (const { leaf, repetition } of leaves) {
      const chunk = chunkOf(parquet, group, leaf as Leaf);
      ranges.push(...(repetition > 0 ? [rangeOfChunk(chunk)] : rangesOfPages(chunk, start - first, end - first)));
    }
  }
  return ranges;
}

/** Only a chunk that this thread has been through can tell where its pages are. */
function rangesOfPages(chunk: Chunk, from: number, to: number): ByteRange[] {
  const pages = listedPagesOf(chunk);
  if (!pages) return [rangeOfChunk(chunk)];
  let row = 0;
  const wanted = pages.data.filter(({ count }) => {
    row += count;
    return row > from && row - count < to;
  });
  return [pages.dictionary ?? [], wanted]
    .flat()
    .map(({ position, storedBytes }) => ({ start: position, end: position + storedBytes }));
}
