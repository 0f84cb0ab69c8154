// Where the time of a warm join goes, on one thread, against the cost of copying its input once.
import { createEngine } from 'sweepjoin';
import { JOINS, loadBoxes, median, printTable, ROUNDS, timed } from '../setup.js';

const PHASES = ['scan', 'plan', 'partition', 'sweep'];

const engine = await createEngine({ threads: 1 });
const rows = [];
for (const { name, files } of JOINS) {
  const sides = files.map(loadBoxes);
  const copies = sides.map((boxes) => boxes.slice());
  const runs = [];
  while (runs.length < ROUNDS + 2) {
    const copy = await timed(() => copies.map((target, side) => target.set(sides[side])));
    await engine.count(...sides, { onStats: ({ seconds }) => runs.push({ ...seconds, copy: copy.seconds }) });
  }
  const count = (sides[0].length + sides[1].length) / 4;
  rows.push([
    name,
    ...['copy', ...PHASES].map((key) => ((1e9 * median(runs.slice(2).map((run) => run[key]))) / count).toFixed(1)),
  ]);
}
await engine.close();
printTable(
  'Nanoseconds for each row, on one thread',
  ['Join', 'A copy', 'Scan', 'Plan', 'Partition', 'Sort, sweep and settle'],
  rows,
);
