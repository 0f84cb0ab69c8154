// Finds where the rows in a box that a file states come to lie in the join's coordinates.

import { systemOf } from '../../geometry/crs/systems.js';
import { type Point, shareDatum, transformOf } from '../../geometry/crs/transform.js';
import { DEGREE_SLACK, ground } from '../../geometry/ground.js';
import { plane } from '../../geometry/plane.js';
import { type Box, emptyBox, union } from '../../shared/job/box.js';
import type { Reprojection, Shaping } from '../../shared/job/refinement.js';
import { withRounding } from './region.js';

/** Boxes that hold all of the rows, or nothing if that is in doubt. `box` is as in a RowsSummary. */
export type Placer = (box: Box) => Box[] | undefined;

/** A box whose image bends by more than this share of its size may be torn, or hold a pole. */
const MOST_BEND = 1 / 8;

/** The share of its size by which an image grows, for the bends that nine places do not show. */
const MARGIN = 1 / 16;

/** Neighbouring places may get different datum shifts. This is more than those differ, in metres or in feet. */
const SHIFT_SLACK = 5000;

export function placerOf({ reprojection, ground: degrees }: Shaping): Placer {
  const imageOf = reprojection && imagerOf(reprojection);
  const longitude = (degrees === 'known' ? 360 : 180) + DEGREE_SLACK;
  // What is not in degrees cannot be measured on the ground. It is read, so that the user hears of that.
  const fits = ([xmin, ymin, xmax, ymax]: Box): boolean =>
    !degrees || (Math.max(-xmin, xmax) <= longitude && Math.max(-ymin, ymax) <= 90 + DEGREE_SLACK);
  return (box) => {
    const placed = sidesOf(box).map((own) => (imageOf ? imageOf(withRounding(own)) : fits(own) ? own : undefined));
    return placed.every((own) => own !== undefined) ? placed : undefined;
  };
}

/** Cuts a box at the antimeridian, if it crosses that. */
function sidesOf(box: Box): Box[] {
  const [west, south, east, north] = box;
  if (south > north) return [];
  if (west <= east) return [box];
  return [
    [west, south, 180, north],
    [-180, south, east, north],
  ];
}

function imagerOf({ from, to }: Reprojection): (box: Box) => Box | undefined {
  const transform = transformOf(from, to);
  const slack = shareDatum(from, to) ? 0 : SHIFT_SLACK;
  const { degrees } = systemOf(to);
  const grown = new Float64Array(4);
  return ([xmin, ymin, xmax, ymax]) => {
    const places = [ymin, (ymin + ymax) / 2, ymax].flatMap((y) =>
      [xmin, (xmin + xmax) / 2, xmax].map((x) => transform(x, y)),
    );
    if (!places.every((place) => place !== undefined)) return undefined;
    const image = places.reduce((box: Box, { x, y }) => union(box, [x, y, x, y]), emptyBox());
    const size = Math.max(image[2] - image[0], image[3] - image[1]);
    const bend = bendOf(places);
    if (!(bend <= MOST_BEND * size)) return undefined;
    grown.set(image);
    plane.grow(grown, 0, 2 * bend + MARGIN * size);
    if (slack > 0) (degrees ? ground : plane).grow(grown, 0, slack);
    return [...grown] as Box;
  };
}

/** How far the middle of a row or a column of three by three places lies from the middle of its ends, at most. */
function bendOf(places: Point[]): number {
  const astray = (a: Point, b: Point, c: Point): number => Math.hypot((a.x + c.x) / 2 - b.x, (a.y + c.y) / 2 - b.y);
  return Math.max(
    ...[0, 3, 6].map((at) => astray(places[at], places[at + 1], places[at + 2])),
    ...[0, 1, 2].map((at) => astray(places[at], places[at + 3], places[at + 6])),
  );
}
