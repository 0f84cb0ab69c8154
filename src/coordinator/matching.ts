// Works out how much of the geometry a job needs. Rectangles that only have to meet need nothing but the sweep.
import { LON_LAT } from '../shared/crs/names.js';
import type { Layer } from '../shared/formats/reader.js';
import type { JobSpec } from '../shared/job.js';
import { isSymmetric, type Refinement, type Shaping } from '../shared/matching.js';

export interface Matching {
  /** For each input. */
  shapings: Shaping[];
  /** The distance within which the sweep pairs boxes. It is 0 where the scan has grown them. */
  sweepDistance: number;
  refinement?: Refinement;
  warnings: string[];
}

export function chooseMatching(spec: JobSpec, layers: Layer[]): Matching {
  const { predicate, distance, nearest, how = 'inner' } = spec;
  const crs = layers.find((layer) => layer.crs)?.crs;
  const ground = distance === undefined ? nearest !== undefined && crs === LON_LAT : spec.ground === true;
  const boxesOnly = predicate === 'bbox';
  const hasShapes = layers.map(({ geometry }) => geometry.hasShapes && !boxesOnly);
  const tests = hasShapes.includes(true) || ground || !(boxesOnly || predicate === 'intersects');
  // Any two shapes within the distance are both within half of it from some point.
  const reach = tests && !nearest && distance !== undefined ? distance / 2 : undefined;
  const measures = spec.distanceColumn !== undefined;
  const bothWays = layers.length === 1 && (how !== 'inner' || !isSymmetric(predicate));
  return {
    shapings: hasShapes.map((has, side) => ({
      boxesOnly,
      keepsShapes: has || reach !== undefined,
      reach,
      ground: ground ? (layers[side].crs ? 'known' : 'assumed') : undefined,
    })),
    sweepDistance: tests || nearest ? 0 : (distance ?? 0),
    refinement:
      tests || nearest || measures || how !== 'inner'
        ? { predicate, distance, ground, nearest, tests, measures, bothWays, how }
        : undefined,
    warnings:
      ground && !crs ? ['No input has a known CRS, so the coordinates are taken for longitude and latitude.'] : [],
  };
}
