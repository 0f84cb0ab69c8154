// Times one join in a new process, from boxes in memory, and prints JSON.
//
//   node time-engine.js LEFT.f64 RIGHT.f64 THREADS
import { createEngine } from 'sweepjoin';
import { loadBoxes, timed } from './setup.js';

const [left, right] = process.argv.slice(2, 4).map(loadBoxes);
const engine = await createEngine({ threads: Number(process.argv[4]) });

async function bestOfThree(work) {
  const runs = [await timed(work), await timed(work), await timed(work)];
  return Math.min(...runs.map((run) => run.seconds));
}

const cold = await timed(() => engine.count(left, right));
const warmSeconds = await bestOfThree(() => engine.count(left, right));
const drainSeconds = await bestOfThree(async () => {
  let pairs = 0;
  for await (const batch of engine.pairs(left, right)) pairs += batch.left.length;
  if (pairs !== cold.result) throw new Error(`${pairs} pairs were drained, and ${cold.result} counted.`);
});
await engine.close();
console.log(JSON.stringify({ pairs: cold.result, coldSeconds: cold.seconds, warmSeconds, drainSeconds }));
