import { readerOf } from '../../formats/formats.js';
import { type Located, withFile } from '../../formats/sources/input-file.js';
import type { ByteRange } from '../../formats/sources/remote-bytes.js';
import { keepingRadius } from './radii.js';
import type { SplitScan } from './scan-split.js';
import { columnsOfSplit } from './split-columns.js';

/** Which bytes of its file the scan of a split will read. It runs on a thread. */
export async function rangesOfSplit({ from, split, ...options }: SplitScan): Promise<ByteRange[]> {
  const reader = await readerOf(split.format);
  const read = new Set([...(keepingRadius(options).keep ?? []), ...(options.filter?.columns ?? [])]);
  const { keep } = columnsOfSplit(split, [...read], []);
  return withFile(from as Located, split.name, (file) => reader.rangesOf?.(file, split, keep) ?? []);
}
