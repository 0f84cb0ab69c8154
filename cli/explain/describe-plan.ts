import type { Explanation } from '../../shared/job/explanation.js';
import { type Axis, otherAxis } from '../../shared/job/plan.js';
import { otherSide, type Side } from '../../shared/job/side.js';
import type { JobSpec, JobStats } from '../../shared/job/spec.js';
import { formatCount, formatSize, formatWhole } from '../../shared/runtime/sizes.js';
import { describeUnread } from '../describe-unread.js';

type Plan = JobStats['plan'];

export const brief = (value: number): string => String(Number(value.toPrecision(5)));

export function describePlan(
  names: string[],
  spec: JobSpec,
  { plan, unread }: JobStats,
  explanation: Explanation,
): string {
  const skipped = names.flatMap((name, i) => describeUnread(name, unread?.[i === 0 ? 'left' : 'right']) ?? []);
  const sections: [string, string[]][] = [
    [
      'Inputs',
      [
        ...explanation.sides.flatMap((side, i) => describeSide(names[i], side)),
        ...skipped.map((what) => `Skipped unread, and not counted above: ${what}`),
      ],
    ],
    [
      'Plan',
      explanation.reasons
        ? [...describeChoice(names, explanation), summarisePlan(plan), ...reasonsFor(spec, plan, explanation)]
        : [`None: an input has no shapes${skipped.length > 0 ? ' that could match' : ''}.`],
    ],
    ['Estimates', describeEstimates(explanation)],
    ['Workers', describeWorkers(explanation)],
  ];
  return sections.map(([title, lines]) => `${title}\n${lines.map((line) => `  ${line}\n`).join('')}`).join('\n');
}

function describeSide(
  name: string,
  { rows, boxes, sampled, extent, meanWidth, meanHeight }: Explanation['sides'][0],
): string[] {
  const empty = rows > boxes ? `, ${formatWhole(rows - boxes)} with no geometry` : '';
  const counts = `${name}: ${formatCount(rows, 'row')}${empty}, ${formatWhole(sampled)} sampled`;
  if (!extent) return [counts];
  const [xmin, ymin, xmax, ymax] = extent.map(brief);
  return [
    counts,
    `  extent x ${xmin} to ${xmax}, y ${ymin} to ${ymax}; mean box ${brief(meanWidth)} by ${brief(meanHeight)}`,
  ];
}

function describeChoice(names: string[], { choice: { streamed, costs, isForced }, splits = 0 }: Explanation): string[] {
  const nameOf = (side: Side): string => names[side === 'left' ? 0 : names.length - 1];
  const what = streamed
    ? `Stream: every worker holds ${nameOf(otherSide(streamed))}, and ${nameOf(streamed)} goes through it in ${formatCount(splits, 'split')}`
    : 'Ranges: both sides are held, and the workers share out ranges of stripes';
  const rival = streamed ? costs.ranges : Math.min(costs.left ?? Infinity, costs.right ?? Infinity);
  const ratio = ((rival as number) / (costs[streamed ?? 'ranges'] as number) || 1).toFixed(2);
  const why =
    rival === Infinity
      ? "no side that could be held fits in a worker's memory"
      : `${streamed ? 'ranges' : 'a stream'} would cost ${ratio} times as much`;
  return [what, `Choice: ${isForced ? "set by --plan, or by one of the paper's choices" : why}`];
}

export function summarisePlan({ partition, partitions, sweep, duplicates }: Plan): string {
  const shapes = {
    x: formatCount(partitions, 'vertical stripe'),
    y: formatCount(partitions, 'horizontal stripe'),
    grid: `A grid of ${formatWhole(partitions)} x ${formatWhole(partitions)} tiles`,
    none: 'No partitioning',
  };
  const along = sweep === 'auto' ? "each tile's better axis" : sweep;
  return `${shapes[partition]}, swept along ${along}, with ${duplicates === 'mini-joins' ? duplicates : 'the reference-point test'}`;
}

function reasonsFor(
  spec: JobSpec,
  plan: Plan,
  { reasons, cut, chainLengths, stopsAtFirstMatch }: Explanation,
): string[] {
  if (stopsAtFirstMatch)
    return ['The rows are crowded, so in place of a sweep each left row searches a tree until one right row matches'];
  const { stripes, overlaps } = reasons as NonNullable<Explanation['reasons']>;
  const choseSweep = spec.sweep === 'x' || spec.sweep === 'y';
  const costOf = (axis: Axis): string => `${formatCount(stripes[axis].stripes, 'stripe')} across ${axis}`;
  const ratio = (stripes[otherAxis(cut)].cost / stripes[cut].cost).toFixed(2);
  const axis = choseSweep
    ? 'across the axis of --sweep'
    : Number(ratio) < 1
      ? `stripes across ${otherAxis(cut)} would take more memory`
      : `${costOf(otherAxis(cut))} would cost ${ratio} times as much`;
  const sweeps = {
    x: 'along the stripes, so that each stripe is a small problem of its own',
    y: 'along the stripes, so that each stripe is a small problem of its own',
    grid: "each tile applies the paper's histogram model to its own boxes",
    none: "the paper's histogram model finds fewer overlaps along it",
  };
  const count = 'where the copies that one more boundary makes would cost as much as the candidates that it saves';
  return [
    `Partition: ${spec.partition ? 'set by --partition' : axis}`,
    ...(plan.partition === 'none' ? [] : [`Number: ${spec.partitions ? 'set by --partitions' : count}`]),
    `Sweep: ${choseSweep ? 'set by --sweep' : sweeps[plan.partition]}`,
    `Histogram model of the whole space: ${formatWhole(overlaps.x)} overlaps along x, ${formatWhole(overlaps.y)} along y`,
    ...(chainLengths
      ? [
          `Chains: neighbouring rows touch, so about ${chainLengths.map((n) => n.toFixed(1)).join(' and ')} boxes share an entry`,
        ]
      : []),
  ];
}

function describeEstimates({ sides, estimate, chainLengths, workers, spilledBytes }: Explanation): string[] {
  const originals = sides.reduce((sum, { boxes }, i) => sum + boxes / (chainLengths?.[i] ?? 1), 0);
  const neediest = workers.reduce((a, b) => (b.needs / b.memory > a.needs / a.memory ? b : a), workers[0]);
  return [
    `Replication: ${(estimate.entries / originals || 0).toFixed(2)} copies of a ${chainLengths ? 'chain' : 'box'}, ${formatWhole(estimate.entries)} entries`,
    `Candidates: ${formatWhole(estimate.candidates)}`,
    ...(neediest
      ? [`Memory: ${formatSize(neediest.needs)} of the ${formatSize(neediest.memory)} that a worker may use`]
      : []),
    ...(spilledBytes ? [`Spill: ${formatSize(spilledBytes)} of rows go to the temporary folder`] : []),
  ];
}

function describeWorkers({ workers, ranges, cut, choice }: Explanation): string[] {
  if (choice.streamed)
    return workers.map(
      ({ id, threads }) =>
        `${id}: ${formatCount(threads, 'thread')}, all stripes, and the next split whenever it has room`,
    );
  const edge = (range: number, open: string): string =>
    ranges[range]?.start === undefined ? open : brief(ranges[range].start);
  return workers.flatMap(({ id, threads }, worker) => {
    const own = [...ranges.entries()].filter(([, range]) => range.worker === worker);
    const share = own.reduce((sum, [, range]) => sum + range.share, 0);
    return [
      `${id}: ${formatCount(threads, 'thread')}, ${formatCount(own.length, 'range')}, ${formatWhole(100 * share)}% of the work`,
      ...own.map(([r, { stripes }]) =>
        stripes === 0
          ? `  range ${r}: rows with no geometry`
          : `  range ${r}: ${cut} from ${edge(r, '-Infinity')} to ${edge(r + 1, 'Infinity')}, ${formatCount(stripes, 'stripe')}`,
      ),
    ];
  });
}
