// Writes seeded rectangles as a .f64 file (xmin ymin xmax ymax, little-endian doubles), clustered
// like map data, with the size and mean extents of one of the paper's data sets.
//
//   node generate.js NAME OUT.f64 [SCALE] [SEED]
import { closeSync, openSync, writeSync } from 'node:fs';

// [rectangles, mean x-extent, mean y-extent] in the unit square, from the paper's table of data sets.
const DATASETS = {
  T2: [2.3e6, 7.23e-6, 2.2958e-5],
  T4: [70e6, 6.103e-6, 1.982e-5],
  T5: [5.8e6, 2.2243e-5, 7.3195e-5],
  T8: [20e6, 1.2538e-5, 4.0672e-5],
  O3: [115e6, 5.6e-7, 7.82e-7],
  O5: [8.4e6, 2.1017e-5, 2.8236e-5],
  O6: [10e6, 1.6544e-5, 2.2294e-5],
  O9: [72e6, 1.0549e-5, 1.6281e-5],
};

function uniform(seed) {
  let a = seed >>> 0,
    b = 0x9e3779b9,
    c = 0x243f6a88,
    d = 1;
  const next = () => {
    const t = (((a + b) | 0) + d++) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + t) | 0;
    return ((t >>> 0) + 0.5) / 2 ** 32;
  };
  for (let i = 0; i < 16; i++) next();
  return next;
}
const normal = (u) => Math.sqrt(-2 * Math.log(u())) * Math.cos(2 * Math.PI * u());

const [name, out, scale = '1', seed = '0'] = process.argv.slice(2);
if (!DATASETS[name] || !out) {
  console.error(`usage: generate.js ${Object.keys(DATASETS).join('|')} OUT.f64 [SCALE] [SEED]`);
  process.exit(2);
}
const [size, meanWidth, meanHeight] = DATASETS[name];

// Every data set of one seed shares its regions and towns, as layers of one map do.
const map = uniform(1 + Number(seed));
const regions = Array.from({ length: 12 }, () => [0.15 + 0.7 * map(), 0.15 + 0.7 * map()]);
const towns = Array.from({ length: 20000 }, () => {
  const [x, y] = regions[Math.floor(map() ** 2 * regions.length)];
  return [x + 0.03 * normal(map), y + 0.02 * normal(map), 0.0006 * Math.exp(0.7 * normal(map))];
});

const u = uniform(Object.keys(DATASETS).indexOf(name) * 7919 + 101 + Number(seed));
const file = openSync(out, 'w');
for (let left = Math.round(size * Number(scale)); left > 0; left -= 1 << 20) {
  const boxes = new Float64Array(4 * Math.min(left, 1 << 20));
  for (let i = 0; i < boxes.length; i += 4) {
    const [x, y, spread] = towns[Math.floor(u() ** 2 * towns.length)];
    const extent = Math.exp(1.2 * normal(u) - 0.72); // log-normal with mean 1
    boxes[i] = x + spread * normal(u);
    boxes[i + 1] = y + spread * normal(u);
    boxes[i + 2] = boxes[i] + meanWidth * extent * (0.5 + u());
    boxes[i + 3] = boxes[i + 1] + meanHeight * extent * (0.5 + u());
  }
  writeSync(file, boxes);
}
closeSync(file);
