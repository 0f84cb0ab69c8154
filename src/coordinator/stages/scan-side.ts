import { BadInputError } from '../../shared/errors.js';
import type { Split } from '../../shared/formats/reader.js';
import { formatCount } from '../../shared/sizes.js';
import { mergeStatistics, type Statistics } from '../../shared/statistics.js';
import type { Holding, ScanReport } from '../../shared/tasks.js';

/** Row numbers are 32 bits, and the highest is kept free to mean "no row". */
const MAX_ROWS = 2 ** 32 - 2;

export interface ScannedSide {
  holdings: Holding[];
  statistics: Statistics;
  /** The memory that its blocks take. */
  bytes: number;
  skipped: number;
  warning?: string;
}

export interface Scanned {
  worker: string;
  report: ScanReport;
}

/**
 * Follows a side's splits in order while they are scanned together. Only in order can a split's guess
 * at its first row be checked, and its rows and lines be given their numbers.
 */
export async function gatherSide(
  splits: Split[],
  scans: Promise<Scanned>[],
  rescan: (index: number, split: Split) => Promise<Scanned>,
): Promise<ScannedSide> {
  const holdings: Holding[] = [];
  const reports: ScanReport[] = [];
  let firstSkipped: string | undefined;
  let firstRow = 0;
  let firstPlace = 0;
  for (const [index, split] of splits.entries()) {
    let { worker, report } = await scans[index];
    if (split.guessed && report.begin !== reports[index - 1].next) {
      ({ worker, report } = await rescan(index, { ...split, start: reports[index - 1].next, guessed: false }));
    }
    firstPlace = split.firstPlace ?? firstPlace;
    if (report.badRow) {
      const { place, cause, skippable } = report.badRow;
      const fault = `${split.name}, ${split.unit} ${firstPlace + place}: ${cause}`;
      const wayOut = skippable ? 'Correct the row, or use --on-bad-row skip.' : 'Correct the file.';
      if (report.stopped) throw new BadInputError(`${fault}. ${wayOut}`);
      firstSkipped ??= fault;
    }
    holdings.push({ index, worker, firstRow, rows: report.statistics.rows });
    reports.push(report);
    firstRow += report.statistics.rows;
    firstPlace += report.places;
    if (firstRow > MAX_ROWS) {
      throw new BadInputError(`${split.name} has more than ${formatCount(MAX_ROWS, 'row')}. Join it in parts.`);
    }
  }
  const skipped = reports.reduce((total, report) => total + report.skipped, 0);
  return {
    holdings,
    statistics: mergeStatistics(reports.map((report) => report.statistics)),
    bytes: reports.reduce((total, report) => total + report.bytes, 0),
    skipped,
    warning: firstSkipped && `Skipped ${formatCount(skipped, 'bad row')}. The first: ${firstSkipped}.`,
  };
}
