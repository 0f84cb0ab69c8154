import { isReadByRanges, type JobFiles, type ReadSource } from '../../formats/files/job-files.js';
import { readerOf } from '../../formats/formats.js';
import type { ByteRange } from '../../formats/sources/remote-bytes.js';
import { UnavailableError } from '../../shared/errors.js';
import {
  fingerprint,
  isCheapToReadAgain,
  type KnownSplit,
  type ScanReport,
  type ScanTask,
} from '../../shared/job/scan-tasks.js';
import type { Side } from '../../shared/job/side.js';
import { changedError } from '../../shared/job/versions.js';
import { copyShared, isShared } from '../../shared/runtime/shared-memory.js';
import type { Saved } from '../../shared/temporary/saved.js';
import type { Store } from '../../shared/temporary/store.js';
import { Allotment } from '../memory/allotment.js';
import type { Memory } from '../memory/memory.js';
import type { ScannedRows } from '../rows/block.js';
import { type SplitScan, scanSplit } from '../scan/scan-split.js';
import { rangesOfSplit } from '../scan/split-ranges.js';
import type { Threads } from '../threads/threads.js';
import type { SplitSource } from './pack-split.js';
import { bytesToCopy, type Slab, takeSlab } from './slabs.js';
import { SpillFiles } from './spill-files.js';

/** A split with neither `rows` nor `saved` is read again when it is wanted. */
interface Kept {
  task: ScanTask;
  fingerprint: string;
  rows?: ScannedRows;
  saved?: Saved<ScannedRows>;
  /** The memory of rows that stay. */
  allotment?: Allotment;
  /** That of a split that only passes through. */
  slab?: Slab;
}

export interface SplitsContext {
  threads: Threads;
  memory: Memory;
  allotment: Allotment;
  files: JobFiles;
  store: Store;
}

/** Scans the splits of one job, and keeps their rows: in memory while there is room, and else in the temporary folder. */
export class JobSplits {
  /** True once some split has not been kept in memory. */
  hasSpilled = false;
  /** Blocks that are joined where they lie cannot give way to parcels. The first use decides. */
  private use: 'whole' | 'parcels' | undefined;
  private readonly context: SplitsContext;
  private readonly kept: Record<Side, Map<number, Kept>> = { left: new Map(), right: new Map() };
  private readonly slabs: Slab[] = [];
  /** The memory of splits that were scanned again. A task may still be reading it. */
  private readonly replaced: Allotment[] = [];
  private readonly spillFiles: SpillFiles;

  constructor(context: SplitsContext) {
    this.context = context;
    this.spillFiles = new SpillFiles(context.store);
  }

  scan(task: ScanTask, signal: AbortSignal): Promise<ScanReport> {
    const { used, limit } = this.context.memory;
    const spills = task.keeping === 'all' && (this.hasSpilled || used >= limit);
    return this.scanAsTold(spills ? { ...task, keeping: 'spilled' } : task, signal);
  }

  /** Absent if they are not in memory. */
  rowsOf(side: Side, index: number): ScannedRows | undefined {
    return this.find(side, index).rows;
  }

  /** The rows of a split that some worker has scanned, in memory. If they are not there, this worker reads them. */
  async obtain({ scan, fingerprint: expected }: KnownSplit, signal: AbortSignal): Promise<ScannedRows> {
    const rowsHere = (): ScannedRows | undefined => {
      const kept = this.kept[scan.side].get(scan.index);
      return kept?.fingerprint === expected ? kept.rows : undefined;
    };
    if (!rowsHere()) await this.scanAsTold(scan, signal);
    const rows = rowsHere();
    if (!rows) throw changedError(scan.split.name);
    return rows;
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

  /** True if every split is in memory as it was scanned. They then stay so. */
  claimWhole(): boolean {
    if (!this.hasSpilled) this.use ??= 'whole';
    return !this.hasSpilled && this.use === 'whole';
  }

  /** True if a split has bare boxes, whose memory can serve again once they have been packed. */
  mayGiveWay(side: Side, index: number): boolean {
    const { task, rows } = this.find(side, index);
    if (bytesToCopy(task) === 0 || rows?.columns?.length || rows?.block.shapes) return false;
    this.use ??= 'parcels';
    return this.use === 'parcels';
  }

  /** Frees the place of a split's rows. */
  drop(side: Side, index: number): void {
    const kept = this.find(side, index);
    kept.allotment?.end();
    this.leaveFile(kept);
    kept.rows = kept.allotment = undefined;
  }

  /** Lets `pack` copy the rows of a split from wherever they are, and then frees that place. */
  async handOver<T>(
    side: Side,
    index: number,
    signal: AbortSignal,
    pack: (source: SplitSource) => Promise<T>,
  ): Promise<T> {
    const { task, fingerprint, rows, saved } = this.find(side, index);
    this.hasSpilled = true;
    const source = rows ? { rows } : saved && { saved };
    const packed = await (source
      ? pack(source)
      : this.passingBy({ ...task, weighs: 0 }, signal, (scan) => pack({ scan, fingerprint })));
    this.drop(side, index);
    return packed;
  }

  /** No task may still be using the rows. */
  end(): void {
    for (const kept of [...this.kept.left.values(), ...this.kept.right.values()]) kept.allotment?.end();
    for (const allotment of this.replaced) allotment.end();
  }

  private async scanAsTold(task: ScanTask, signal: AbortSignal): Promise<ScanReport> {
    const { side, index, keeping } = task;
    const scan = {
      all: this.scanToStay,
      passing: this.scanToPass,
      spilled: this.scanToSpill,
      nothing: this.scanToSpill,
    };
    const { report, ...place } = await scan[keeping].call(this, task, signal);
    if (keeping === 'nothing') return report;
    // A split that began in the wrong place is scanned again.
    const replaced = this.kept[side].get(index);
    if (replaced?.slab) this.slabs.push(replaced.slab);
    if (replaced?.allotment) this.replaced.push(replaced.allotment);
    if (replaced) this.leaveFile(replaced);
    this.kept[side].set(index, { task, fingerprint: fingerprint(report), ...place });
    return { ...report, isSpilled: keeping === 'spilled' };
  }

  private async scanToStay(task: ScanTask, signal: AbortSignal): Promise<Scanned> {
    const allotment = new Allotment(this.context.memory);
    const copyBytes = bytesToCopy(task);
    try {
      const slab =
        copyBytes > 0 ? (allotment.array<Uint8Array>(Uint8Array, copyBytes).buffer as SharedArrayBuffer) : undefined;
      const { rows, report } = await this.read(task, slab, signal, (scan) =>
        this.context.threads.run(scanSplit, scan, signal),
      );
      allotment.hold(Math.max(0, report.bytes - copyBytes));
      return { report, rows, allotment };
    } catch (error) {
      allotment.end();
      throw error;
    }
  }

  private async scanToPass(task: ScanTask, signal: AbortSignal): Promise<Scanned> {
    const offered = takeSlab(this.slabs, bytesToCopy(task));
    const { rows, report, newSlab } = await this.read(task, offered?.buffer, signal, (scan) =>
      this.context.threads.run(scanSplit, scan, signal),
    );
    // A slab that is outgrown is dropped, and what it counted goes to the new one.
    const slab = newSlab ? { buffer: newSlab, touched: offered?.touched ?? 0 } : (offered as Slab);
    this.context.allotment.hold(Math.max(0, report.bytes - slab.touched));
    slab.touched = Math.max(slab.touched, report.bytes);
    return { report, rows, slab };
  }

  private async scanToSpill(task: ScanTask, signal: AbortSignal): Promise<Scanned> {
    this.hasSpilled ||= task.keeping === 'spilled';
    const file = task.keeping === 'spilled' && !isCheapToReadAgain(task) ? this.spillFiles.enter() : undefined;
    const { report, saved } = await this.passingBy(task, signal, (scan) =>
      this.context.threads.run(scanSplit, { ...scan, file }, signal),
    );
    // What comes from a thread is a copy, and files are known by their identity.
    return { report, saved: saved && file && { ...saved, file } };
  }

  /** Reads a split that is not kept in memory. Only boxes that threads cannot see need a slab for that. */
  private async passingBy<T>(task: ScanTask, signal: AbortSignal, run: (scan: SplitScan) => Promise<T>): Promise<T> {
    const copyBytes = task.source.kind === 'boxes' ? bytesToCopy(task) : 0;
    const slab = copyBytes > 0 ? takeSlab(this.slabs, copyBytes) : undefined;
    try {
      return await this.read(task, slab?.buffer, signal, run);
    } finally {
      if (slab) this.slabs.push(slab);
    }
  }

  private async read<T>(
    task: ScanTask,
    slab: SharedArrayBuffer | undefined,
    signal: AbortSignal,
    run: (scan: SplitScan) => Promise<T>,
  ): Promise<T> {
    const { job: _, index: __, source, ...scan } = task;
    const { split } = scan;
    const { files } = this.context;
    const ranges = source.kind === 'url' && isReadByRanges(split) ? await this.rangesOf(source, scan, signal) : [];
    if (source.kind !== 'boxes')
      return files.read(source, split, { ranges, signal }, (from) => run({ ...scan, from, slab }));
    const boxes = source.boxes.subarray(4 * split.start, 4 * split.end);
    if (isShared(boxes) || !slab) return run({ ...scan, from: boxes, slab });
    copyShared(boxes, Buffer.from(slab));
    return run({ ...scan, from: new Float64Array(slab, 0, boxes.length), slab });
  }

  /** Which bytes the scan of a split on a server will read. */
  private async rangesOf(source: ReadSource, scan: Omit<SplitScan, 'from'>, signal: AbortSignal): Promise<ByteRange[]> {
    const { files, threads } = this.context;
    const { split } = scan;
    const ranges = (await readerOf(split.format)).indexRangesOf?.(split, split.versions?.[''].size ?? 0) ?? [];
    return files.read(source, split, { ranges, signal }, (from) =>
      threads.run(rangesOfSplit, { ...scan, from }, signal),
    );
  }

  private leaveFile(kept: Kept): void {
    if (kept.saved) this.spillFiles.leave(kept.saved.file);
    kept.saved = undefined;
  }

  private find(side: Side, index: number): Kept {
    const kept = this.kept[side].get(index);
    if (!kept) throw new UnavailableError('A worker no longer has the rows that it scanned.');
    return kept;
  }
}

type Scanned = Pick<Kept, 'rows' | 'saved' | 'allotment' | 'slab'> & { report: ScanReport };
