// Covers, regions and the images of boxes, against plain loops.
import { expect, test } from 'vitest';
import { coverOf } from '../../dist/formats/regions/cover.js';
import { placerOf } from '../../dist/formats/regions/place-box.js';
import { Region } from '../../dist/formats/regions/region.js';
import { transformOf } from '../../dist/geometry/crs/transform.js';
import { boxesOf, random, scattered } from '../support/boxes.js';

const listOf = (boxes) => Array.from({ length: boxes.length / 4 }, (_, i) => [...boxes.subarray(4 * i, 4 * i + 4)]);
const holds = (a, b) => a[0] <= b[0] && a[1] <= b[1] && b[2] <= a[2] && b[3] <= a[3];
const meets = (a, b) => a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];

test.each([1e-300, 1, 1e7, 1e305])('a cover holds every box, at a scale of %d', (scale) => {
  const boxes = scattered(1000, 0.01, 1).map((bound, at) => (at % 400 < 4 ? NaN : scale * (bound - 0.5)));
  for (const most of [4, 64, 5000]) {
    const cover = listOf(coverOf(boxes, most));
    expect(cover.length).toBeLessThanOrEqual(most);
    expect(listOf(boxes).filter((box) => !cover.some((own) => holds(own, box)))).toHaveLength(10);
  }
});

test('a stray row does not blur a cover', () => {
  const next = random(2);
  const boxes = boxesOf(5000, (i) => {
    const [x, y] = i === 0 ? [1e15, 1e15] : [(i % 2) * 10 + next(), next()];
    return [x, y, x, y];
  });
  expect(listOf(coverOf(boxes, 16)).filter((box) => meets(box, [1.1, 0, 9.9, 1]))).toEqual([]);
});

test('a region is near the boxes that meet one of its own', () => {
  const own = scattered(300, 0.02, 3);
  const region = new Region([own.subarray(0, 400), own.subarray(400)], { distance: 0 });
  const boxes = listOf(scattered(500, 0.05, 4));
  const expected = boxes.map((box) => listOf(own).some((other) => meets(box, other)));
  expect(boxes.map((box) => region.isNear(box))).toEqual(expected);
  expect(new Set(expected).size).toBe(2);
});

test.each([
  ['EPSG:4326', 'EPSG:32633', 180, 90],
  ['EPSG:4326', 'EPSG:3035', 180, 90],
  ['EPSG:4326', 'EPSG:27700', 180, 90],
  ['EPSG:4326', 'EPSG:3832', 180, 90],
  ['EPSG:4326', 'EPSG:5070', 180, 90],
  ['EPSG:3413', 'EPSG:4326', 2e6, 2e6],
  ['EPSG:3832', 'EPSG:4326', 6e6, 6e6],
])(
  'the image of a box from %s in %s holds those of its places',
  (from, to, width, height) => {
    const [next, place, transform] = [random(5), placerOf({ reprojection: { from, to } }), transformOf(from, to)];
    const [rounds, astray] = [process.env.SWEEPJOIN_TEST_ALL ? 20_000 : 200, []];
    let placed = 0;
    for (let round = 0; round < rounds; round++) {
      const [[xmin, xmax], [ymin, ymax]] = [width, height].map((half) => {
        const length = 2 * half * next() ** 6;
        const low = (2 * half - length) * next() - half;
        return [low, low + length];
      });
      const [image] = place([xmin, ymin, xmax, ymax]) ?? [];
      if (image) placed++;
      for (let i = 0; image && i < 20; i++) {
        const { x, y } = transform(xmin + (xmax - xmin) * next(), ymin + (ymax - ymin) * next()) ?? {};
        if (x !== undefined && !holds(image, [x, y, x, y])) astray.push([xmin, ymin, xmax, ymax]);
      }
    }
    expect(astray).toEqual([]);
    expect(placed).toBeGreaterThan(rounds / 2);
  },
  600_000,
);
