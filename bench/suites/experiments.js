// The paper's experiments. They replace the tables of docs/experiments.md, and the plots beside it.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { createEngine } from 'sweepjoin';
import { plot } from '../plot.js';
import { CLI, JOINS, loadBoxes, markdownTable, runNode, seconds, timed, times } from '../setup.js';

const DOCS = path.join(import.meta.dirname, '../../docs');
const STRIPES = [10, 100, 300, 1000, 3000, 10_000, 30_000];
const GRIDS = [10, 30, 100, 300, 1000, 2000];
const THREADS = [1, 2, 4];

/** The paper's figures, for the joins that have stand-ins here. */
const PAPER = {
  'T2 x T5': {
    x: 8.94,
    y: 16.96,
    overlaps: 19_232 / 8376,
    stripes: '9.6x at 3000',
    grid: '8.16x at 1000',
    mini: [1.03 / 0.93, 1],
  },
  'O5 x O6': {
    x: 24.92,
    y: 66.06,
    overlaps: 12_279 / 2692,
    stripes: '8.62x at 3000',
    grid: '6.82x at 1000',
    mini: [3.18 / 2.89, 4.1 / 3.65],
  },
};

const engines = new Map(await Promise.all(THREADS.map(async (threads) => [threads, await createEngine({ threads })])));

/** The fastest of up to three runs. A slow join is run once. */
async function measure({ sides, pairs }, options, threads = 2) {
  let best = { total: Infinity };
  for (let spent = 0, runs = 0; runs < 3 && spent < 0.7; runs++) {
    let stats;
    const run = await timed(() =>
      engines.get(threads).count(...sides, { ...options, onStats: (told) => (stats = told) }),
    );
    assert.equal(run.result, pairs);
    if (stats.seconds.total < best.total) best = { ...stats.seconds, plan: stats.plan };
    spent += run.seconds;
  }
  return best;
}

/** An engine that has been idle has let go of its memory, and takes two joins to get it back. */
async function measureWarm(join, threads) {
  const runs = await measureEach([1, 2, 3, 4], () => measure(join, {}, threads));
  return runs.reduce((a, b) => (b.total < a.total ? b : a));
}

async function measureEach(items, measureOne) {
  const results = [];
  for (const item of items) results.push(await measureOne(item));
  return results;
}

async function experimentOn({ name, files, pairs }) {
  const join = { sides: files.map(loadBoxes), pairs };
  await measureWarm(join, 2);
  const series = (counts, options) => measureEach(counts, (partitions) => measure(join, { ...options, partitions }));
  const byName = async (names, of) => Object.fromEntries(await measureEach(names, async (key) => [key, await of(key)]));

  const whole = await byName(['x', 'y'], (sweep) => measure(join, { partition: 'none', sweep }));
  const explained = runNode(CLI, 'explain', ...files, '--partition', 'none').stdout;
  const [x, y] = /([\d,]+) overlaps along x, ([\d,]+)/
    .exec(explained)
    .slice(1)
    .map((count) => Number(count.replaceAll(',', '')));
  // Sweeps across the stripes are as slow as with no stripes, which on the largest join would take minutes.
  const kinds = name === 'O5 x O6' ? ['xy', 'yx'] : ['xy', 'yx', 'xx', 'yy'];
  const stripes = await byName(kinds, ([partition, sweep]) => series(STRIPES, { partition, sweep }));
  const grid = await byName(['x', 'y', 'auto'], (sweep) => series(GRIDS, { partition: 'grid', sweep }));
  const [bestStripes, bestGrid] = [stripes.xy, grid.auto].map((runs) =>
    runs.reduce((a, b) => (b.total < a.total ? b : a)),
  );
  const duplicates = await measureEach([bestStripes, bestGrid], ({ plan: { partition, partitions } }) =>
    measureEach(['reference-point', 'mini-joins'], (duplicates) =>
      measure(join, { partition, partitions, duplicates }),
    ),
  );
  const threads = await measureEach(THREADS, (count) => measureWarm(join, count));
  const model = { ratio: y / x, choice: /swept along (\w)/.exec(explained)[1] };
  return { name, paper: PAPER[name], whole, model, stripes, grid, bestStripes, bestGrid, duplicates, threads };
}

const results = await measureEach([JOINS[0], JOINS[3], JOINS[4]], experimentOn);
await Promise.all([...engines.values()].map((engine) => engine.close()));

const tableOf = (header, row) =>
  markdownTable(
    ['Join', ...header],
    results.map((result) => [result.name, ...row(result).map((cell) => cell || '')]),
  );
const split = ({ total, partition, sweep }) => `${total.toFixed(2)} (${partition.toFixed(2)} + ${sweep.toFixed(2)})`;
const againstK = (key, counts) =>
  markdownTable(
    ['Join', 'Variant', ...counts.map((count) => `K = ${count}`)],
    results.flatMap((result) =>
      Object.entries(result[key]).map(([kind, runs]) => [result.name, kind, ...runs.map(split)]),
    ),
  );

const tables = {
  axis: tableOf(
    ['Sweep x', 'Sweep y', 'y over x', "Model's y over x", "Model's choice", 'Paper: y over x', "Paper: model's"],
    ({ whole, model, paper }) => [
      seconds(whole.x.total),
      seconds(whole.y.total),
      times(whole.y.total / whole.x.total),
      times(model.ratio),
      model.choice,
      paper && times(paper.y / paper.x),
      paper && times(paper.overlaps),
    ],
  ),
  stripes: againstK('stripes', STRIPES),
  grid: againstK('grid', GRIDS),
  against: tableOf(['Stripes', 'Grid', 'Paper: stripes', 'Paper: grid'], ({ whole, bestStripes, bestGrid, paper }) => [
    ...[bestStripes, bestGrid].map(
      ({ total, plan }) => `${times(Math.min(whole.x.total, whole.y.total) / total)} at ${plan.partitions}`,
    ),
    paper?.stripes,
    paper?.grid,
  ]),
  duplicates: tableOf(
    ['Stripes: test', 'Mini-joins', 'Ratio', 'Paper', 'Grid: test', 'Mini-joins', 'Ratio', 'Paper'],
    ({ duplicates, paper }) =>
      duplicates.flatMap(([test, mini], i) => [
        seconds(test.total),
        seconds(mini.total),
        times(mini.total / test.total),
        paper && times(paper.mini[i]),
      ]),
  ),
  threads: tableOf(
    THREADS.map((count) => `Threads: ${count}`),
    ({ threads }) => threads.map(({ total }) => `${seconds(total)} (${times(threads[0].total / total)})`),
  ),
};

const page = path.join(DOCS, 'experiments.md');
const fill = (_, start, name, end) => `${start}\n${tables[name]}\n${end}`;
fs.writeFileSync(page, fs.readFileSync(page, 'utf8').replace(/(<!-- (\w+) -->)[\s\S]*?(<!-- end -->)/g, fill));

const totals = (kinds) =>
  Object.fromEntries(Object.entries(kinds).map(([kind, runs]) => [kind, runs.map(({ total }) => total)]));
const parts = (runs) => ({
  partitioning: runs.map(({ partition }) => partition),
  joining: runs.map(({ sweep }) => sweep),
});
const plots = {
  stripes: ['K stripes', STRIPES, ({ stripes }) => totals(stripes)],
  'stripes-parts': ['K stripes, xy', STRIPES, ({ stripes }) => parts(stripes.xy)],
  grid: ['K x K tiles', GRIDS, ({ grid }) => totals(grid)],
  'grid-parts': ['K x K tiles, auto', GRIDS, ({ grid }) => parts(grid.auto)],
};
fs.mkdirSync(path.join(DOCS, 'plots'), { recursive: true });
for (const [name, [xLabel, xs, seriesOf]] of Object.entries(plots)) {
  fs.writeFileSync(
    path.join(DOCS, `plots/${name}.svg`),
    plot(results.map((result) => ({ title: result.name, xLabel, xs, series: seriesOf(result) }))),
  );
}
console.log(`Wrote ${path.relative('.', page)} and its plots.`);
