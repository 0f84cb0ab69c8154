// Seeded boxes, and the nested loop that every join is compared with.
import fc from 'fast-check';

export function random(seed) {
  let state = seed;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

export function boxesOf(count, box) {
  const boxes = new Float64Array(4 * count);
  for (let i = 0; i < count; i++) boxes.set(box(i), 4 * i);
  return boxes;
}

const spanning = (x0, y0, x1, y1) => [Math.min(x0, x1), Math.min(y0, y1), Math.max(x0, x1), Math.max(y0, y1)];

export function scattered(count, side, seed) {
  const next = random(seed);
  return boxesOf(count, () => {
    const [x, y] = [next(), next()];
    return [x, y, x + side * next(), y + side * next()];
  });
}

/** The edges of random walks on a grid: neighbours in the file are neighbours on the map, and share bounds. */
export function walks(count, grid, seed) {
  const next = random(seed);
  const step = (range) => Math.floor(range * next());
  let [x, y] = [0, 0];
  return boxesOf(count, (i) => {
    if (i === 0 || next() < 0.01) [x, y] = [step(grid), step(grid)];
    const from = [x / 10, y / 10];
    [x, y] = [x + step(5) - 2, y + step(5) - 2];
    return spanning(...from, x / 10, y / 10);
  });
}

/** Every box meets every other. */
export const pile = (count) => boxesOf(count, (i) => [-i, -i, i, i]);

const COORDINATES = [
  fc.integer({ min: -3, max: 6 }),
  fc.integer({ min: -20, max: 20 }).map((ulps) => 1 + ulps * Number.EPSILON),
  fc.constantFrom(
    -Number.MAX_VALUE,
    -1e300,
    -1,
    -Number.MIN_VALUE,
    -0,
    0,
    Number.MIN_VALUE,
    1e-300,
    1,
    1e300,
    Number.MAX_VALUE,
  ),
  fc.double({ noNaN: true, noDefaultInfinity: true }),
  fc.oneof({ weight: 30, arbitrary: fc.integer({ min: 0, max: 40 }) }, fc.constantFrom(-1e300, 1e15)),
];

/** Two layers of touching, degenerate, identical or extreme boxes. */
export const awkwardLayers = fc.constantFrom(...COORDINATES).chain((c) => {
  const box = fc.oneof(
    fc.tuple(c, c, c, c).map((bounds) => spanning(...bounds)),
    fc.tuple(c, c).map(([x, y]) => [x, y, x, y]),
    fc.tuple(c, c, c).map(([x, y, other]) => spanning(x, y, other, y)),
  );
  const layer = fc.array(box, { maxLength: 120, size: 'max' }).map((boxes) => Float64Array.from(boxes.flat()));
  return fc.tuple(layer, layer);
});

/** A pair as one number, so that lists of pairs sort and compare quickly. */
const key = (left, right) => left * 2 ** 26 + right;

function isWithin(distance, a, i, b, j) {
  const gap = (axis) => Math.max(0, a[i + axis] - b[j + axis + 2], b[j + axis] - a[i + axis + 2]);
  return Math.sqrt(gap(0) * gap(0) + gap(1) * gap(1)) <= distance;
}

export function nestedLoop(left, right, distance = 0) {
  const other = right ?? left;
  const keys = [];
  for (let i = 0; i < left.length; i += 4) {
    const [xmin, ymin, xmax, ymax] = left.subarray(i, i + 4);
    for (let j = right ? 0 : i + 4; j < other.length; j += 4) {
      if (
        distance > 0
          ? isWithin(distance, left, i, other, j)
          : xmin <= other[j + 2] && other[j] <= xmax && ymin <= other[j + 3] && other[j + 1] <= ymax
      )
        keys.push(key(i / 4, j / 4));
    }
  }
  return Float64Array.from(keys);
}

export async function sortedPairs(batches) {
  const keys = [];
  for await (const { left, right } of batches) for (let i = 0; i < left.length; i++) keys.push(key(left[i], right[i]));
  return Float64Array.from(keys).sort();
}

/** Says how two sorted lists of pairs differ, or nothing if they do not. */
export function difference(actual, expected) {
  const show = (pair) => (pair === undefined ? 'nothing' : `${Math.floor(pair / 2 ** 26)},${pair % 2 ** 26}`);
  for (let i = 0; i < Math.max(actual.length, expected.length); i++) {
    if (actual[i] !== expected[i]) return `pair ${i} is ${show(actual[i])}, not ${show(expected[i])}`;
  }
  return undefined;
}

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

/** Every combination of the paper's choices. */
export const VARIANTS = [undefined, 'x', 'y', 'grid', 'none'].flatMap((partition) =>
  ['x', 'y', 'auto'].flatMap((sweep) =>
    ['reference-point', 'mini-joins'].map((duplicates) => ({ partition, sweep, duplicates })),
  ),
);

export const withPartitions = (variant, partitions) =>
  variant.partition === 'none' ? variant : { ...variant, partitions };

/** The statistics of a count, with the candidates of its first worker. */
export async function statsOf(engine, left, right, options) {
  let stats;
  await engine.count(left, right, { ...options, onStats: (found) => (stats = found) });
  return { ...stats, candidates: stats.workers[0].candidates };
}
