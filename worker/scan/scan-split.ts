import { readerOf } from '../../formats/formats.js';
import type { Reader } from '../../formats/reader.js';
import { coverOf } from '../../formats/regions/cover.js';
import { type Located, withFile } from '../../formats/sources/input-file.js';
import type { Covered, Split } from '../../shared/job/layer.js';
import type { ScanReport } from '../../shared/job/scan-tasks.js';
import { type Saved, save } from '../../shared/temporary/saved.js';
import type { StoreFile } from '../../shared/temporary/store.js';
import { bytesToShare, share } from '../memory/share.js';
import type { ScannedRows } from '../rows/block.js';
import { BlockBuilder, type ScanOptions } from './block-builder.js';
import { checkText } from './check-text.js';
import { checksumOf } from './checksum.js';
import { footprintOf } from './footprint.js';
import { finishWithRadii, keepingRadius } from './radii.js';

export interface SplitScan extends ScanOptions {
  /** The split's file, or its boxes on shared memory. */
  from: Located | Float64Array;
  split: Split;
  /** Where rows that are spilled go. Without it they are dropped, to be read again. */
  file?: StoreFile;
}

export interface SplitScanned {
  /** Set if they are kept in memory. */
  rows?: ScannedRows;
  saved?: Saved<ScannedRows>;
  report: ScanReport;
  /** Set if the rows did not fit in the slab that was offered. */
  newSlab?: SharedArrayBuffer;
}

/** Reads one split into a block, on a thread. */
export async function scanSplit({ file, ...scan }: SplitScan): Promise<SplitScanned> {
  const { rows, report, slabBytes } = await readSplit(scan);
  if (scan.keeping === 'nothing' || scan.keeping === 'spilled') return { report, saved: file && save(file, rows) };
  const { value, newBuffer } = share(rows, scan.slab, slabBytes);
  return { rows: value, report, newSlab: newBuffer };
}

/** The rows lie in the thread's scratch memory, and in the first `slabBytes` of the slab. */
export async function readSplit({
  from,
  split,
  ...options
}: SplitScan): Promise<{ rows: ScannedRows; report: ScanReport; slabBytes: number }> {
  const reprojection = options.shaping?.reprojection;
  const reader = from instanceof Float64Array ? undefined : await readerOf(split.format);

  const reprojector = reprojection && new (await import('../../geometry/crs/reprojector.js')).Reprojector(reprojection);
  const filters = options.filter && (await import('./filtered-builder.js'));
  const filtering = filters && new filters.FilteredBuilder(keepingRadius(options), split, reprojector);
  const builder = filtering ?? new BlockBuilder(keepingRadius(options), split, reprojector);
  let covered: Covered = { begin: split.start, next: split.end, places: split.end - split.start };
  // Boxes that were copied to the slab take their room in it.
  if (from instanceof Float64Array && from.buffer === options.slab) builder.roomFor(from.length / 4);
  if (from instanceof Float64Array) builder.allBoxes(from);
  else covered = await withFile(from, split.name, (file) => (reader as Reader).scan(file, split, builder));
  const finished = finishWithRadii(builder, options);
  const { rows, statistics, dropped } = filtering?.dropFailed(finished) ?? { ...finished, dropped: undefined };
  const { skipped, stopped, badRow, geometry } = builder;
  for (const column of stopped ? [] : (rows.columns ?? [])) checkText(column, split.name, options.side);
  const checksum = options.checks ? checksumOf(rows, statistics.checksum ?? 0) : (statistics.checksum ?? 0);
  const found = builder.surveys
    ? builder.columns.map((name, column) => ({ name, type: builder.types[column] }))
    : undefined;
  const takesRoom = options.keeping === 'all' || options.keeping === 'passing' || from instanceof Float64Array;
  const bytes = (takesRoom ? builder.takenBytes : 0) + bytesToShare(rows);
  const { unplaced, straddling, jumping, wkbTypes } = geometry;
  return {
    rows: { ...rows, rowsBefore: split.rowsBefore },
    slabBytes: builder.slabBytes,
    report: {
      ...covered,
      statistics,
      cover: options.coverBoxes ? coverOf(rows.block.boxes, options.coverBoxes) : undefined,
      dropped,
      checksum,
      bytes,
      footprint: footprintOf(rows, options.weighs),
      skipped,
      stopped,
      badRow,
      found,
      unplaced,
      shift: reprojector?.shift,
      straddling,
      jumping,
      wkbTypes: [...wkbTypes],
    },
  };
}
