import type { Box } from '../../shared/job/box.js';
import type { Explanation } from '../../shared/job/explanation.js';
import type { Statistics } from '../../shared/job/statistics.js';
import type { Planned } from './planner.js';

const DENSITY_COLUMNS = 320;

export function explainPlan(
  sides: Statistics[],
  { plan, estimate, reasons }: Planned,
  workers: Explanation['workers'],
): Omit<Explanation, 'choice'> {
  const finite = (value: number): number => Math.min(value, Number.MAX_VALUE);
  const loads = workers.map(() => 0);
  // As the dispatcher does when the estimates hold: each range goes to the worker that would finish it first.
  const nextWorker = (share: number): number => {
    const after = workers.map(({ threads }, w) => (loads[w] + share) / threads);
    const worker = after.indexOf(Math.min(...after));
    loads[worker] += share;
    return worker;
  };
  return {
    sides: sides.map(({ rows, boxes, sample, extent, meanWidth, meanHeight }) => ({
      rows,
      boxes,
      sampled: sample.length / 4,
      extent: boxes > 0 ? extent : undefined,
      meanWidth: finite(meanWidth),
      meanHeight: finite(meanHeight),
    })),
    reasons: reasons?.(),
    estimate,
    chainLengths: plan.chains ? sides.map((side) => side.chainLength) : undefined,
    stopsAtFirstMatch: plan.stopsAtFirstMatch || undefined,
    cut: plan.cut,
    core: plan.core,
    workers,
    ranges: plan.ranges.map(({ from, to, share }) => ({
      start: from > 0 && to > from ? plan.boundaries[from] : undefined,
      stripes: to - from,
      share,
      worker: nextWorker(share),
    })),
    density: densityOf(sides, plan.core),
  };
}

/** On a logarithmic scale, in cells that are square unless the core is very long. */
function densityOf(sides: Statistics[], [xmin, ymin, xmax, ymax]: Box): string[] {
  const [width, height] = [xmax / 2 - xmin / 2, ymax / 2 - ymin / 2];
  const rows = Math.round(DENSITY_COLUMNS * Math.min(1, Math.max(0.2, height / width || 0)));
  const counts = new Float64Array(rows * DENSITY_COLUMNS);
  const cellOf = (share: number, cells: number): number =>
    Math.min(cells - 1, Math.max(0, Math.floor(share * cells) || 0));
  for (const { sample, boxes } of sides) {
    for (let at = 0; at < sample.length; at += 4) {
      const column = cellOf((sample[at] / 4 + sample[at + 2] / 4 - xmin / 2) / width, DENSITY_COLUMNS);
      const row = cellOf((ymax / 2 - sample[at + 1] / 4 - sample[at + 3] / 4) / height, rows);
      counts[row * DENSITY_COLUMNS + column] += boxes / (sample.length / 4);
    }
  }
  const most = counts.reduce((a, b) => Math.max(a, b));
  const least = counts.reduce((a, b) => (b > 0 ? Math.min(a, b) : a), most);
  const digits = Array.from(
    counts,
    (count) => count && 1 + Math.round((8 * Math.log(count / least)) / Math.log(most / least) || 0),
  );
  return Array.from({ length: rows }, (_, row) =>
    digits.slice(row * DENSITY_COLUMNS, (row + 1) * DENSITY_COLUMNS).join(''),
  );
}
