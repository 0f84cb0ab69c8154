import { rangesToLocate } from '../../formats/files/expected-ranges.js';
import { isReadByRanges, type JobFiles } from '../../formats/files/job-files.js';
import { BadInputError, UnavailableError } from '../../shared/errors.js';
import { BOX_BYTES } from '../../shared/job/box.js';
import { fingerprint, type KnownSplit, type ScanReport, type ScanTask } from '../../shared/job/scan-tasks.js';
import type { Side } from '../../shared/job/side.js';
import { copyShared, isShared, paddedSize } from '../../shared/runtime/shared-memory.js';
import { bytesOf } from '../../shared/table/bytes.js';
import type { Allotment } from '../memory/allotment.js';
import type { ScannedRows } from '../rows/block.js';
import { type SplitScan, type SplitScanned, scanSplit } from '../scan/scan-split.js';
import { rangesOfSplit } from '../scan/split-ranges.js';
import type { Threads } from '../threads/threads.js';

interface Kept {
  rows: ScannedRows;
  fingerprint: string;
  /** Of a split that only passes through. */
  slab?: Slab;
}

/** Shared memory that holds one passing split after another. */
interface Slab {
  buffer: SharedArrayBuffer;
  /** The most of it that has been used, which counts towards the worker's limit. */
  touched: number;
}

/** Scans the splits of one job, and keeps their rows. */
export class JobSplits {
  private readonly threads: Threads;
  private readonly allotment: Allotment;
  private readonly files: JobFiles;
  private readonly kept: Record<Side, Map<number, Kept>> = { left: new Map(), right: new Map() };
  private readonly slabs: Slab[] = [];

  constructor(threads: Threads, allotment: Allotment, files: JobFiles) {
    this.threads = threads;
    this.allotment = allotment;
    this.files = files;
  }

  async scan({ job: _, index, source, ...scan }: ScanTask, signal: AbortSignal): Promise<ScanReport> {
    const { split, side, shaping, keeping } = scan;
    const ranges =
      source.kind === 'url' && isReadByRanges(split)
        ? await this.files.read(source, split, { ranges: rangesToLocate(split), signal }, (from) =>
            this.threads.run(rangesOfSplit, { ...scan, from }, signal),
          )
        : [];
    const spare = keeping === 'passing' ? this.slabs.pop() : undefined;
    const boxBytes = BOX_BYTES * (split.end - split.start);
    // Reading bare boxes is a copy, which is several times as fast into memory that has been touched before.
    const isCopy = split.format === 'f64' && source.kind !== 'boxes' && !shaping?.keepsShapes;
    const forCopy = isCopy && keeping === 'all' ? this.allotment.array(Uint8Array, boxBytes).buffer : undefined;
    const fresh =
      isCopy && keeping === 'passing' && !spare
        ? { buffer: new SharedArrayBuffer(paddedSize(boxBytes + BOX_BYTES)), touched: 0 }
        : undefined;
    const slab = spare ?? fresh;
    const read = (from: SplitScan['from']): Promise<SplitScanned> =>
      this.threads.run(
        scanSplit,
        { ...scan, from, slab: slab?.buffer ?? (forCopy as SharedArrayBuffer | undefined) },
        signal,
      );
    const { rows, report, newSlab } = await (source.kind === 'boxes'
      ? read(this.shared(source.boxes.subarray(4 * split.start, 4 * split.end)))
      : this.files.read(source, split, { ranges, signal }, read));
    if (!rows) return report;
    // A slab that is outgrown is dropped, and what it counted goes to the new one.
    const used = keeping !== 'passing' ? undefined : newSlab ? { buffer: newSlab, touched: slab?.touched ?? 0 } : slab;
    this.allotment.hold(Math.max(0, report.bytes - (used?.touched ?? (forCopy ? boxBytes : 0))));
    if (used) used.touched = Math.max(used.touched, report.bytes);
    // A split that began in the wrong place is scanned again.
    const replaced = this.kept[side].get(index)?.slab;
    if (replaced) this.slabs.push(replaced);
    this.kept[side].set(index, { rows, fingerprint: fingerprint(report), slab: used });
    return report;
  }

  get(side: Side, index: number): ScannedRows {
    const kept = this.kept[side].get(index);
    if (!kept) throw new UnavailableError('A worker no longer has the rows that it scanned.');
    return kept.rows;
  }

  /** The rows of a split that some worker has scanned. If that was another, this one reads them too. */
  async obtain({ scan, fingerprint: expected }: KnownSplit, signal: AbortSignal): Promise<ScannedRows> {
    const isHere = (): boolean => this.kept[scan.side].get(scan.index)?.fingerprint === expected;
    if (!isHere()) await this.scan(scan, signal);
    if (!isHere()) throw new BadInputError(`${scan.split.name} changed while the job ran. Run the join again.`);
    return this.get(scan.side, scan.index);
  }

  /** Lets `use` have the rows of a split. Afterwards, those that only pass through are gone. */
  async using(split: KnownSplit, signal: AbortSignal, use: (rows: ScannedRows) => Promise<void>): Promise<void> {
    const { side, index, keeping } = split.scan;
    const rows = await this.obtain(split, signal);
    const slab = this.kept[side].get(index)?.slab;
    // It is taken at once, so that a second attempt reads its own.
    if (keeping === 'passing') this.kept[side].delete(index);
    try {
      await use(rows);
    } finally {
      if (slab) this.slabs.push(slab);
    }
  }

  private shared(boxes: Float64Array): Float64Array {
    if (isShared(boxes)) return boxes;
    const shared = this.allotment.array(Float64Array, boxes.length);
    copyShared(boxes, bytesOf(shared));
    return shared;
  }
}
