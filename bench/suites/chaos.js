// Every fault in every phase of every kind of job, until each has been hit and at least 200 jobs have run.
import { random } from '../../test/support/boxes.js';
import { ALL_BLOWS, FAULTS, startRig } from '../../test/support/chaos.js';
import { median, printTable, seconds } from '../setup.js';

const SEED = Number(process.env.SWEEPJOIN_CHAOS_SEED ?? 1);
const LEAST_JOBS = 200;
const MOST_JOBS = 400;

const next = random(SEED);
const shuffled = () =>
  ALL_BLOWS.map((blow) => [next(), blow])
    .sort(([a], [b]) => a - b)
    .map(([, blow]) => blow);
const waiting = [...shuffled(), ...shuffled().slice(0, LEAST_JOBS - ALL_BLOWS.length)];
const runs = [];
const wasHit = ({ kind, phase, fault }) =>
  runs.some((run) => run.kind === kind && run.struckIn === phase && run.fault === fault);

const rig = await startRig();
try {
  while (waiting.length > 0 && runs.length < MOST_JOBS) {
    const blow = waiting.shift();
    const outcome = await rig.strike(blow, SEED + runs.length).catch((error) => {
      const logs = [...rig.coordinators, ...rig.workers].map(({ log }) => log.slice(-5000));
      throw new Error(`Job ${runs.length}, ${JSON.stringify(blow)}: ${error.message}\n${logs.join('\n')}`);
    });
    runs.push({ ...blow, ...outcome });
    if (runs.length % 20 === 0) console.log(`${runs.length} jobs were right`);
    // A phase may be over before the blow falls.
    if (!wasHit(blow)) waiting.push(blow);
  }
} finally {
  await rig.close();
}

printTable(
  `Chaos: ${runs.length} jobs were right, and ${ALL_BLOWS.filter(wasHit).length} of ${ALL_BLOWS.length} blows fell in their phase`,
  ['Fault', 'Jobs', 'Tasks tried again', 'Median time', 'Longest'],
  Object.keys(FAULTS).map((fault) => {
    const own = runs.filter((run) => run.fault === fault);
    const times = own.map((run) => run.seconds);
    return [
      fault,
      own.length,
      own.reduce((sum, { retries }) => sum + retries, 0),
      seconds(median(times)),
      seconds(Math.max(...times)),
    ];
  }),
);
