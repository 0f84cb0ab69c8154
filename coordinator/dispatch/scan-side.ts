import { BadInputError, blamed } from '../../shared/errors.js';
import { fingerprint, type KnownSplit, type ScanReport, type ScanTask } from '../../shared/job/scan-tasks.js';
import { mergeStatistics, type Statistics } from '../../shared/job/statistics.js';
import type { WorkerLink } from '../../shared/job/worker-link.js';
import { formatCount } from '../../shared/runtime/sizes.js';
import type { SideSize } from '../sizing.js';

/** A split that a worker holds. */
export interface Scanned {
  task: ScanTask;
  worker: WorkerLink;
  report: ScanReport;
}

/** Row numbers are 32 bits, and the highest is kept free to mean "no row". */
const MAX_ROWS = 2 ** 32 - 2;

/**
 * Follows a side's splits in order while they are scanned together. Only in order can a split's guess
 * at its first row be checked, and its rows and lines be given their numbers.
 */
export class ScannedSide {
  readonly splits: Scanned[] = [];
  readonly firstRows: number[] = [];
  private rows = 0;
  private firstPlace = 0;
  private firstSkipped: string | undefined;
  private merged: Statistics | undefined;

  get statistics(): Statistics {
    this.merged ??= mergeStatistics(this.splits.map(({ report }) => report.statistics));
    return this.merged;
  }

  /** The size of a side of `splits` splits, going by those that have been scanned. */
  sizeWith(splits: number): SideSize {
    const sum = (of: (report: ScanReport) => number): number =>
      (this.splits.reduce((total, { report }) => total + of(report), 0) * splits) / (this.splits.length || 1);
    return {
      rows: sum(({ statistics }) => statistics.rows),
      bytes: sum(({ bytes }) => bytes),
      builtBytes: sum(({ footprint }) => footprint.builtBytes),
      largeShapeBytes: sum(({ footprint }) => footprint.largeShapeBytes),
      splits,
    };
  }

  get skipped(): number {
    return this.splits.reduce((total, { report }) => total + report.skipped, 0);
  }

  get warning(): string | undefined {
    return this.firstSkipped && `Skipped ${formatCount(this.skipped, 'bad row')}. The first: ${this.firstSkipped}.`;
  }

  known(index: number): KnownSplit {
    const { task, report } = this.splits[index];
    return { scan: task, fingerprint: fingerprint(report), firstRow: this.firstRows[index] };
  }

  /** Takes the next split, and has it scanned again if it began in the wrong place. */
  async add(first: Scanned, rescan: (task: ScanTask) => Promise<Scanned>): Promise<void> {
    const { split } = first.task;
    const start = this.splits.at(-1)?.report.next as number;
    const isAstray = split.guessed && first.report.begin !== start;
    const scanned = isAstray ? await rescan({ ...first.task, split: { ...split, start, guessed: false } }) : first;
    const { report } = scanned;
    this.firstPlace = split.firstPlace ?? this.firstPlace;
    if (report.badRow) {
      const { place, cause, skippable } = report.badRow;
      const fault = `${split.name}, ${split.unit} ${this.firstPlace + place}: ${cause}`;
      const wayOut = skippable ? 'Correct the row, or use --on-bad-row skip.' : 'Correct the file.';
      if (report.stopped) throw blamed(new BadInputError(`${fault}. ${wayOut}`), { worker: scanned.worker.address });
      this.firstSkipped ??= fault;
    }
    this.splits.push(scanned);
    this.rows += split.rowsBefore ?? 0;
    this.firstRows.push(this.rows);
    this.merged = undefined;
    this.rows += report.statistics.rows + (report.dropped ?? 0);
    this.firstPlace += report.places;
    if (this.rows > MAX_ROWS)
      throw new BadInputError(`${split.name} has more than ${formatCount(MAX_ROWS, 'row')}. Join it in parts.`);
  }
}
