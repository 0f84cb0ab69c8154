// Works out how much of the geometry a job needs. Rectangles that only have to meet need nothing but the sweep.

import { isGeographic } from '../geometry/crs/codes.js';
import type { PairConditions } from '../shared/expression/condition.js';
import { MEASURES, type Measure } from '../shared/job/choices.js';
import type { Layer } from '../shared/job/layer.js';
import {
  type CellSource,
  hasPairs,
  isSymmetric,
  needsOverlap,
  type Refinement,
  type Shaping,
} from '../shared/job/refinement.js';
import type { ScanReport } from '../shared/job/scan-tasks.js';
import type { JobSpec } from '../shared/job/spec.js';
import type { Coordinates } from './coordinates.js';
import { findRadiusColumn } from './radius-column.js';

export interface Matching {
  /** For each input. */
  shapings: Shaping[];
  /** The distance within which the sweep pairs boxes. It is 0 where the scan has grown them. */
  sweepDistance: number;
  /** It is needed even for bare boxes if some row has two. */
  refinement: Refinement;
  /** False if, for rows of one box, the pairs that the sweep finds are the result. */
  refines: boolean;
}

/** What each match needs to have measured: for the result's cells, for a condition, or to find the largest overlap. */
export function chooseMeasures(spec: JobSpec, cells: Pick<CellSource, 'side'>[] = []): Measure[] {
  return MEASURES.filter(
    (name) => cells.some(({ side }) => side === name) || (name === 'overlap' && keepsLargest(spec)),
  );
}

/** A row has a largest overlap if it has any match, so a semi or an anti join need not look for it. */
function keepsLargest({ largestOverlap = false, how = 'inner' }: JobSpec): boolean {
  return largestOverlap && hasPairs(how);
}

export function chooseMatching(
  spec: JobSpec,
  layers: Layer[],
  coordinates: Coordinates,
  measured: Measure[] = [],
): Matching {
  if (!spec.distanceFrom) return matchingOf(spec, layers, coordinates, measured);
  // The rows are scanned as for a distance of 0, and then those of one side grow by their own.
  const { side, radius } = findRadiusColumn(spec.distanceFrom, layers);
  const { nearest } = spec;
  const { shapings, refinement } = matchingOf({ ...spec, distance: 0 }, layers, coordinates, measured);
  const growing = side === 'left' ? 0 : layers.length - 1;
  return {
    shapings: shapings.map((shaping, i) => ({
      ...shaping,
      keepsShapes: shaping.keepsShapes || !nearest,
      reach: !nearest && (i === growing || shaping.ground) ? 0 : undefined,
      radius: i === growing ? radius : undefined,
    })),
    sweepDistance: 0,
    refinement: { ...refinement, radiusSide: side, tests: true, bothWays: layers.length === 1 },
    refines: true,
  };
}

function matchingOf(spec: JobSpec, layers: Layer[], coordinates: Coordinates, measured: Measure[]): Matching {
  const { crs, ground, sizesOnGround, reprojections } = coordinates;
  const { predicate, distance, nearest, how = 'inner' } = spec;
  const largestOverlap = keepsLargest(spec);
  const overlaps = needsOverlap(measured);
  const boxesOnly = predicate === 'bbox';
  // A rectangle that is reprojected is no rectangle any more.
  const hasShapes = layers.map(({ geometry }, side) => (geometry.hasShapes || !!reprojections[side]) && !boxesOnly);
  const wraps = (hasDegrees(crs) || (!!crs && sizesOnGround)) && !ground && !nearest;
  const tests =
    hasShapes.includes(true) ||
    ground ||
    overlaps ||
    (wraps && distance !== undefined) ||
    !(boxesOnly || predicate === 'intersects');
  // Any two shapes within the distance are both within half of it from some point.
  const reach = tests && !nearest && distance !== undefined ? distance / 2 : undefined;
  const measures = measured.length > 0 ? measured : undefined;
  const bothWays = layers.length === 1 && (how !== 'inner' || largestOverlap || !isSymmetric(predicate));
  const refines = tests || nearest !== undefined || measures !== undefined || how !== 'inner';
  return {
    shapings: layers.map((layer, side) => ({
      boxesOnly,
      keepsShapes: hasShapes[side] || reach !== undefined || overlaps,
      reprojection: reprojections[side],
      reach,
      wraps: wraps ? (distance === undefined ? 'moving' : 'as-written') : undefined,
      isGeographic: hasDegrees(layer.crs),
      ground: ground || sizesOnGround ? (layer.crs ? 'known' : 'assumed') : undefined,
      isGroundForSizes: sizesOnGround && !ground,
    })),
    sweepDistance: tests || nearest ? 0 : (distance ?? 0),
    refinement: {
      predicate,
      distance,
      ground,
      wraps,
      nearest,
      keepsTies: spec.ties === 'all',
      exclusive: spec.exclusive,
      tests,
      measures,
      sizesOnGround,
      largestOverlap,
      bothWays,
      how,
    },
    refines,
  };
}

/** What the rows of some splits need after the sweep, if anything. */
export function refinementFor(
  { refinement, refines }: Matching,
  splits: { report: ScanReport }[],
): Refinement | undefined {
  return refines || splits.some(({ report }) => report.straddling > 0) ? refinement : undefined;
}

/** A streamed side should cost as little as it can, so in the plane the held one grows by the whole distance. */
export function forStreaming(matching: Matching, streamed: number): Matching {
  const { shapings } = matching;
  const { reach, ground } = shapings[0];
  if (reach === undefined || ground || matching.refinement.radiusSide || shapings.length === 1) return matching;
  return {
    ...matching,
    shapings: shapings.map((shaping, side) => ({ ...shaping, reach: side === streamed ? undefined : 2 * reach })),
  };
}

export function hasDegrees(crs: string | undefined): boolean {
  return crs !== undefined && isGeographic(crs);
}

/** A condition is decided in the refinement, so even bare boxes need one. */
export function withConditions(matching: Matching, on: PairConditions | undefined): Matching {
  if (!on) return matching;
  const { refinement, shapings } = matching;
  const bothWays = refinement.bothWays || (shapings.length === 1 && !on.isSymmetric);
  return { ...matching, refinement: { ...refinement, on, bothWays }, refines: true };
}
