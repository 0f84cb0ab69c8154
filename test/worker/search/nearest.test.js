// Nearest joins of points on both plans, against a nested loop.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createEngine } from 'sweepjoin';
import { afterAll, expect, test } from 'vitest';
import { Ruler } from '../../../dist/geometry/distance.js';
import { collect, random } from '../../support/boxes.js';
import { drawPoint, drawTangle, WORLDS } from '../../support/point-distances.js';
import { shapeOf } from '../../support/shapes.js';
import { SPILLS_ALL, spillingEngine } from '../../support/spilling.js';

const folder = mkdtempSync(join(tmpdir(), 'sweepjoin-nearest-'));
const engine = await createEngine({ threads: 2 });
afterAll(() => engine.close().finally(() => rmSync(folder, { recursive: true })));

const spilling = await spillingEngine();

let files = 0;

function fileOf(shapes) {
  const path = join(folder, `${files++}.csv`);
  writeFileSync(path, `row,wkt\n${shapes.map((wkt, row) => `${row},"${wkt}"\n`).join('')}`);
  return path;
}

/** For each left row, all of its [left, right, distance], the nearest first. */
function nestedLoop(metric, left, right) {
  const ruler = new Ruler(metric);
  const others = (right ?? left).map(shapeOf);
  return left.map(shapeOf).map((shape, i) =>
    others
      .map((other, j) => [i, j, ruler.measure(shape, other, Infinity)])
      .filter(([, j]) => right || i !== j)
      .sort((a, b) => a[2] - b[2]),
  );
}

async function check(metric, left, right, ks) {
  const all = nestedLoop(metric, left, right);
  const inputs = [fileOf(left), right && fileOf(right)];
  const common = { distance: metric.period > 0 ? '30000km' : 1e300, distanceColumn: 'apart' };
  for (const nearest of ks) {
    const expected = all.flatMap((matches) => matches.slice(0, nearest).sort((a, b) => a[1] - b[1]));
    const ways = [[engine, 'stream'], [engine, 'ranges'], ...(SPILLS_ALL || nearest === 4 ? [[spilling]] : [])];
    for (const [own, plan] of ways) {
      const options = { ...common, nearest, plan, select: ['row_left', 'row_right', 'apart'] };
      const rows = await collect(own.rows(...inputs, options));
      expect(
        rows.map((row) => Object.values(row).join()),
        `${nearest} by ${plan ?? 'spilling'}`,
      ).toEqual(expected.map(String));
    }
  }
}

const several = (count, draw) => Array.from({ length: count }, draw);

// A file with longitudes past 180 is refused.
test.each(Object.keys(WORLDS).filter((world) => !world.includes('past 180')))(
  'points find their nearest rows: %s',
  async (world) => {
    const [metric, place] = WORLDS[world];
    const next = random(11);
    const points = several(90, () => drawPoint(next, place));
    const shapes = several(40, (_, row) => drawTangle(next, place, row % 20 === 0 ? 40 : 4));
    const copies = several(50, () => shapes[1 + Math.floor(3 * next())]);
    await check(metric, points, [...shapes, ...copies], [1, 4]);
    await check(metric, [...points, ...several(30, () => points[0])], undefined, [1, 20]);
  },
);

test('a point finds its nearest among very many that are about as far', async () => {
  const [metric] = WORLDS['whole numbers'];
  const circle = several(3000, (_, i) => `POINT(${Math.cos(i)} ${Math.sin(i)})`);
  await check(metric, ['POINT(0 0)', 'POINT(1e-9 0)', 'POINT(0 0.5)'], circle, [3, 600]);
});

test.each(['stream', 'ranges'])('copies of a shape are not all measured by %s', async (plan) => {
  const kinds = ['POLYGON((0 0,4 0,0 4,0 0))', 'POLYGON((4 4,4 0,0 4,4 4))', 'MULTIPOINT((2 2),(90 90))'];
  const right = fileOf(several(3000, (_, row) => kinds[row % 3]));
  const left = fileOf(several(100, (_, row) => `POINT(${5 + row / 100} 5)`));
  let candidates;
  const onStats = ({ workers }) => (candidates = workers[0].candidates);
  expect(await engine.count(left, right, { nearest: 2, distance: 1000, plan, onStats })).toBe(200);
  expect(candidates).toBeLessThan(100 * 20);
});
