// What the scans show that the user should know: above all, coordinates that seem not to be what they are taken for.

import { strays } from '../../geometry/crs/longitudes.js';
import { describeCrs } from '../../geometry/crs/names.js';
import { shiftWarning, worsen } from '../../geometry/crs/shift.js';
import { type Box, emptyBox, union } from '../../shared/job/box.js';
import type { Side } from '../../shared/job/side.js';
import { formatCount } from '../../shared/runtime/sizes.js';
import { hasDegrees } from '../choose-matching.js';
import type { ScannedSide } from '../dispatch/scan-side.js';
import type { Job } from '../running-job.js';

/** A side whose coordinates reach this far is plainly not in degrees. */
const PLAINLY_METRES = 20_000;

/** Call it once all splits have been scanned. */
export function warnOfInputs(job: Job): void {
  const { sides, inputs, observer } = job;
  const ofSides = sides.flatMap((side, i) => [
    side.warning,
    warnOfShift(side),
    warnOfUnplaced(side, inputs[i].side),
    warnOfJumps(side),
  ]);
  for (const warning of [...ofSides, warnOfExtents(job), warnOfNearest(job)]) if (warning) observer.onWarning(warning);
}

function rowsWith({ splits }: ScannedSide, what: 'unplaced' | 'jumping'): number {
  return splits.reduce((sum, { report }) => sum + report[what], 0);
}

function warnOfShift({ splits }: ScannedSide): string | undefined {
  const reprojection = splits[0]?.task.shaping?.reprojection;
  if (!reprojection || reprojection.isShiftShared) return undefined;
  const worst = splits.reduce((quality, { report }) => worsen(quality, report.shift ?? {}), {});
  return shiftWarning(reprojection.from, reprojection.to, worst);
}

function warnOfUnplaced(scanned: ScannedSide, side: Side): string | undefined {
  const rows = rowsWith(scanned, 'unplaced');
  if (rows === 0) return undefined;
  const { split, shaping } = scanned.splits[0].task;
  const { from = '', to = '' } = shaping?.reprojection ?? {};
  const moving = `from ${describeCrs(from)} to ${describeCrs(to)}`;
  const hint = scanned.statistics.boxes === 0 ? ` If it is in another CRS, name that with --${side}-crs.` : '';
  return `${split.name}: ${formatCount(rows, 'row')} could not be reprojected whole ${moving}. The parts that have no place there match nothing.${hint}`;
}

function warnOfJumps(scanned: ScannedSide): string | undefined {
  const first = scanned.splits.find(({ report }) => report.jumping > 0);
  return (
    first &&
    `${first.task.split.name}: ${formatCount(rowsWith(scanned, 'jumping'), 'row')} with an edge that spans more than 180 degrees of longitude. ` +
      'Such an edge is taken the long way round. If it should cross the antimeridian, cut the shape there, or write 182 for -178.'
  );
}

function warnOfNearest({ spec, sides, coordinates }: Job): string | undefined {
  if (!spec.nearest || !hasDegrees(coordinates?.crs) || coordinates?.ground) return undefined;
  if (!sides.some(({ statistics }) => strays(Float64Array.from(statistics.extent), 0))) return undefined;
  return 'Some longitudes lie beyond 180, and --nearest with a bare --distance takes them as they are written. Give --distance a unit, or leave it out.';
}

/** No row can match if the layers lie apart, and none rightly if one is in degrees and the other in metres. */
function warnOfExtents({ sides, inputs, spec, matching }: Job): string | undefined {
  const [left, right] = sides.map(({ statistics }, i) => union(statistics.extent, inputs[i].farExtent ?? emptyBox()));
  if (!right || left[0] > left[2] || right[0] > right[2]) return undefined;
  const distance = matching?.sweepDistance ?? 0;
  const meet = (a: Box, b: Box): boolean =>
    [0, 1].every((axis) => a[axis] - distance <= b[axis + 2] && b[axis] - distance <= a[axis + 2]);
  const isApart = !spec.nearest && !meet(left, right);
  const show = (box: Box): string => box.map((bound) => Number(bound.toPrecision(7))).join(' ');
  const extents = `the left is ${show(left)}, and the right ${show(right)}`;
  const [leftSize, rightSize] = [left, right].map((box) => Math.max(...box.map(Math.abs)));
  const [small, large]: Side[] = leftSize < rightSize ? ['left', 'right'] : ['right', 'left'];
  const [smallCrs, largeCrs] = [small, large].map((side) => inputs[side === 'left' ? 0 : 1].layer.crs);
  const differ =
    Math.min(leftSize, rightSize) <= 360 && Math.max(leftSize, rightSize) > (isApart ? 360 : PLAINLY_METRES);
  // The side to name is the one whose CRS is not known.
  const units = `The ${large} seems to be in metres or feet, and the other in degrees. Name ${largeCrs && !smallCrs ? `the ${small}'s CRS with --${small}-crs` : `its CRS with --${large}-crs`}.`;
  if (!isApart)
    return differ && !matching?.shapings.some(({ reprojection }) => reprojection)
      ? `The inputs' extents are far from alike: ${extents}. ${units}`
      : undefined;
  let cause = differ ? units : 'If they should, check their CRSs.';
  if (meet([left[1], left[0], left[3], left[2]], right))
    cause =
      'They would if x and y were swapped in one. Check its columns, or give them in order with --left-geometry or --right-geometry.';
  return `The extents of the inputs do not meet: ${extents}. ${cause}`;
}
