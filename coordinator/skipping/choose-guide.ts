// Decides whether one input is worth scanning before the other, so that its rows can guide what is read of that one.
// The choice depends on the job and its inputs alone, since a coordinator that takes over has to make it again.

import { type Box, emptyBox, union } from '../../shared/job/box.js';
import type { Layer } from '../../shared/job/layer.js';
import { type Refinement, standsAlone } from '../../shared/job/refinement.js';
import { otherSide, type Side } from '../../shared/job/side.js';
import type { OpenedInput } from '../dispatch/scanner.js';

interface Guidance {
  guide: OpenedInput;
  guided: OpenedInput;
  /** How many boxes should say where the guide's rows are. */
  boxes: number;
}

/** What a row costs besides its shape, as if it were bytes. */
const ROW_BYTES = 400;

/** An input of this cost is scanned in no time. */
const SLIGHT_COST = 1 << 23;

/** A guide has to be read anyway. So it may cost this much, or this many times as much as what it could save. */
const MODEST_COST = 1 << 27;
const MOST_COST_RATIO = 2;

/** A filter tends to leave few rows in few places, which makes a good guide. */
const FILTER_DISCOUNT = 4;

const BOXES_PER_SUMMARY = 64;
const FEWEST_BOXES = 1 << 10;
const MOST_BOXES = 1 << 16;

/** False if even a row that is far from all of the other side's may be in the result. */
export function maySkip(side: Side, { how, nearest, distance, radiusSide }: Refinement): boolean {
  if (standsAlone(how, side) && how !== 'semi') return false;
  // Rows with distances of their own may reach anywhere, and a nearest join does not show how far the other side's do.
  if (radiusSide) return radiusSide === otherSide(side) && !nearest;
  return !nearest || distance !== undefined;
}

export function chooseGuide(inputs: OpenedInput[], refinement: Refinement): Guidance | undefined {
  const [left, right] = inputs.map((input) => ({
    input,
    boxes: statedBoxes(input.layer),
    cost:
      (input.layer.geometry.bytes + ROW_BYTES * input.layer.estimatedRows) /
      (input.options.filter ? FILTER_DISCOUNT : 1),
  }));
  const [best] = [
    { guide: left, guided: right },
    { guide: right, guided: left },
  ]
    .filter(({ guided }) => guided.boxes.length > 0 && maySkip(guided.input.side, refinement))
    .map((own) => ({ ...own, isSorted: isSortedInSpace(own.guided.boxes) }))
    .filter(
      ({ guide, guided, isSorted }) =>
        guide.cost <= SLIGHT_COST || (isSorted && guide.cost <= Math.max(MODEST_COST, MOST_COST_RATIO * guided.cost)),
    )
    .sort((a, b) => Number(b.isSorted) - Number(a.isSorted) || b.guided.cost - a.guided.cost);
  if (!best) return undefined;
  const wanted = best.isSorted ? BOXES_PER_SUMMARY * best.guided.boxes.length : 0;
  return {
    guide: best.guide.input,
    guided: best.guided.input,
    boxes: Math.min(MOST_BOXES, Math.max(FEWEST_BOXES, wanted)),
  };
}

function statedBoxes({ splits }: Layer): Box[] {
  return splits.flatMap(({ summaries = [] }) => summaries.flatMap(({ box }) => (box ? [box] : [])));
}

/** True if several of the boxes take well under all of their extent. */
function isSortedInSpace(boxes: Box[]): boolean {
  const [xmin, ymin, xmax, ymax] = boxes.reduce(union, emptyBox());
  const shareOf = (length: number, whole: number): number => (whole > 0 ? Math.max(0, length) / whole : 1);
  const small = boxes.filter(
    (box) => shareOf(box[2] - box[0], xmax - xmin) * shareOf(box[3] - box[1], ymax - ymin) <= 1 / 2,
  );
  return small.length > boxes.length / 4;
}
