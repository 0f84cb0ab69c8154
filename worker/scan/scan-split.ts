import { readerOf } from '../../formats/formats.js';
import type { Reader } from '../../formats/reader.js';
import { coverOf } from '../../formats/regions/cover.js';
import { type Located, withFile } from '../../formats/sources/input-file.js';
import type { Covered, Split } from '../../shared/job/layer.js';
import type { ScanReport } from '../../shared/job/scan-tasks.js';
import { bytesInColumns } from '../../shared/table/column.js';
import { share } from '../memory/share.js';
import type { ScannedRows } from '../rows/block.js';
import { BlockBuilder, type ScanOptions } from './block-builder.js';
import { checkText } from './check-text.js';
import { checksumOf } from './checksum.js';
import { finishWithRadii, keepingRadius } from './radii.js';

export interface SplitScan extends ScanOptions {
  /** The split's file, or its boxes on shared memory. */
  from: Located | Float64Array;
  split: Split;
}

export interface SplitScanned {
  /** Absent if the scan was to keep nothing. */
  rows?: ScannedRows;
  report: ScanReport;
  /** Set if the rows did not fit in the slab that was offered. */
  newSlab?: SharedArrayBuffer;
}

/** Reads one split into a block, on a thread. */
export async function scanSplit({ from, split, ...options }: SplitScan): Promise<SplitScanned> {
  const reprojection = options.shaping?.reprojection;
  const reader = from instanceof Float64Array ? undefined : await readerOf(split.format);

  const reprojector = reprojection && new (await import('../../geometry/crs/reprojector.js')).Reprojector(reprojection);
  const filters = options.filter && (await import('./filtered-builder.js'));
  const filtering = filters && new filters.FilteredBuilder(keepingRadius(options), split, reprojector);
  const builder = filtering ?? new BlockBuilder(keepingRadius(options), split, reprojector);
  let covered: Covered = { begin: split.start, next: split.end, places: split.end - split.start };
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
  const shared = options.keeping === 'nothing' ? undefined : share(rows, options.slab, builder.slabBytes);
  const bytes = builder.takenBytes + (shared?.bytes ?? rows.block.boxes.byteLength + bytesInColumns(rows.columns));
  const { unplaced, straddling, jumping, wkbTypes } = geometry;
  return {
    rows: shared && { ...shared.value, rowsBefore: split.rowsBefore },
    newSlab: shared?.newBuffer,
    report: {
      ...covered,
      statistics,
      cover: options.coverBoxes ? coverOf(rows.block.boxes, options.coverBoxes) : undefined,
      dropped,
      checksum,
      bytes,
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
