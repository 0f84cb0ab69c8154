import { BOX_BYTES } from '../../shared/job/box.js';
import type { Plan } from '../../shared/job/plan.js';
import { isCheapToReadAgain } from '../../shared/job/scan-tasks.js';
import type { Scanned } from '../dispatch/scan-side.js';
import { weighedRowsOf, weightOf } from './stripe-bytes.js';

/** Rows are written as they are scanned, unless they can be read again. Then each goes to every range that it reaches. */
export function estimateSpill(splits: Scanned[], { ranges }: Plan): number {
  const sum = (of: (split: Scanned) => number): number => splits.reduce((total, split) => total + of(split), 0);
  const scanned = sum(({ task, report }) => (isCheapToReadAgain(task) ? 0 : report.bytes));
  // Boxes that are joined where they lie have no bytes of their own, and every row gets a number.
  const packed = sum(
    ({ report: { bytes, statistics } }) => Math.max(bytes, BOX_BYTES * statistics.rows) + 4 * statistics.rows,
  );
  const weight = sum(({ report }) => weightOf(weighedRowsOf([report.footprint.weighed], 0, 0)));
  return scanned + (packed * ranges.reduce((total, { bytes = 0 }) => total + bytes, 0)) / (weight || 1);
}
