import type { Routing } from '../../shared/job/pulls.js';
import { fingerprint } from '../../shared/job/scan-tasks.js';
import { changedError } from '../../shared/job/versions.js';
import { load, type Saved } from '../../shared/temporary/saved.js';
import type { StoreFile } from '../../shared/temporary/store.js';
import { type PackedSplit, packByRange } from '../exchange/parcel-tasks.js';
import { scratchRoom } from '../memory/scratch.js';
import type { ScannedRows } from '../rows/block.js';
import { readSplit, type SplitScan } from '../scan/scan-split.js';

/** A split's rows are in memory, in the temporary folder, or only in their input. */
export type SplitSource =
  { rows: ScannedRows } | { saved: Saved<ScannedRows> } | { scan: SplitScan; fingerprint: string };

export interface PackTask {
  source: SplitSource;
  firstRow: number;
  routing: Routing;
  file: StoreFile;
}

/** Writes a parcel for each range that a split's rows reach, on a thread. */
export async function packSplit({ source, file, ...task }: PackTask): Promise<PackedSplit> {
  return packByRange({ ...task, rows: await rowsOf(source) }, file);
}

async function rowsOf(source: SplitSource): Promise<ScannedRows> {
  const room = scratchRoom.clear();
  if ('rows' in source) return source.rows;
  if ('saved' in source) return load(source.saved, room.array(Uint8Array, source.saved.bytes));
  const { rows, report } = await readSplit(source.scan);
  if (fingerprint(report) !== source.fingerprint) throw changedError(source.scan.split.name);
  return rows;
}
