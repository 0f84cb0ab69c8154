// The automatic plan against hand-picked ones, and two threads against one. All warm, and taking turns.
import { createEngine } from 'sweepjoin';
import { JOINS, loadBoxes, median, printTable, ROUNDS, seconds, timed, times } from '../setup.js';

const STRIPES = [100, 300, 1000, 3000, 10_000];

/** The median times of several jobs that take turns. */
async function race(jobs, rounds) {
  const runs = jobs.map(() => []);
  for (let round = 0; round < rounds; round++)
    for (const [i, job] of jobs.entries()) runs[i].push((await timed(job)).seconds);
  return runs.map(median);
}

const [one, two] = await Promise.all([1, 2].map((threads) => createEngine({ threads })));
const rows = [];
for (const { name, files } of JOINS) {
  const sides = files.map(loadBoxes);
  let plan;
  const automatic = () => two.count(...sides, { onStats: (stats) => ({ plan } = stats) });
  await race([automatic], 3);
  const picks = ['x', 'y'].flatMap((partition) => STRIPES.map((partitions) => ({ partition, partitions })));
  const jobOf = (pick) => () => two.count(...sides, pick);
  // The best few of a first heat are timed afresh, so that no pick wins by having been lucky.
  const heat = await race(picks.map(jobOf), 1);
  const finalists = [...picks.keys()]
    .sort((a, b) => heat[a] - heat[b])
    .slice(0, 3)
    .map((i) => picks[i]);
  const [own, ...others] = await race([automatic, ...finalists.map(jobOf)], 2 * ROUNDS - 1);
  const best = Math.min(...others);
  const show = ({ partition, partitions }) => `${partition}, ${partitions}`;
  rows.push([name, show(plan), seconds(own), show(finalists[others.indexOf(best)]), seconds(best), times(own / best)]);
}
printTable(
  'Plans: the axis and the number of stripes',
  ['Join', 'Automatic', 'Time', 'Best by hand', 'Time', 'Ratio'],
  rows,
);

const { name, files } = JOINS.at(-1);
const sides = files.map(loadBoxes);
const jobs = [one, two].map((engine) => () => engine.count(...sides));
await race(jobs, 3);
const [single, double] = await race(jobs, 2 * ROUNDS - 1);
printTable(
  'Threads',
  ['Join', 'One thread', 'Two threads', 'Speed-up'],
  [[name, seconds(single), seconds(double), times(single / double)]],
);
await Promise.all([one.close(), two.close()]);
