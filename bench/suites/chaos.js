// Every fault in every phase of every kind of job, in a seeded order, on several clusters side by side.
import { fork } from 'node:child_process';
import { on } from 'node:events';
import { random } from '../../test/support/boxes.js';
import { FAULTS, faultsFor } from '../../test/support/chaos/faults.js';
import { KINDS } from '../../test/support/chaos/jobs.js';
import { phasesOf } from '../../test/support/chaos/strike.js';
import { median, printTable, seconds } from '../setup.js';

const SEED = Number(process.env.SWEEPJOIN_CHAOS_SEED ?? 1);
const JOBS = Number(process.env.SWEEPJOIN_CHAOS_JOBS ?? 1000);

/** A job mostly waits for heartbeats, so two cores have room for this many. */
const CLUSTERS = Number(process.env.SWEEPJOIN_CHAOS_CLUSTERS ?? 6);

const next = random(SEED);
const pick = (list) => list[Math.floor(list.length * next())];
const SOURCES = Object.entries({
  files: 14,
  'a faulty HTTP server': 4,
  'copies that differ': 1,
  'a URL that changes': 1,
}).flatMap(([source, share]) => Array(share).fill(source));

function* blowsOf(faults) {
  const all = Object.keys(KINDS).flatMap((kind) =>
    phasesOf(kind).flatMap((phase) => faults.map((fault) => ({ kind, phase, fault }))),
  );
  for (;;) {
    for (const [, blow] of all.map((one) => [next(), one]).sort(([a], [b]) => a - b))
      yield { ...blow, source: pick(SOURCES), output: pick(['rows', 'rows', 'parts']) };
  }
}

const blows = { 1: blowsOf(faultsFor(1)), 3: blowsOf(faultsFor(3)) };
const runs = [];
let started = 0;
let leftovers = 0;
const began = performance.now();

const count = (some, has) => some.filter(has).length;
const isRight = ({ failure, defect }) => !failure && !defect;
const totals = () =>
  `${runs.length} jobs in ${Math.round((performance.now() - began) / 1000)} s: ${count(runs, isRight)} right, ` +
  `${count(runs, ({ failure }) => failure)} failed clearly, ${count(runs, ({ defect }) => defect)} wrong, hung or unclear`;

async function runCluster(_, number) {
  const options = { spills: number % 2 === 1, natsCount: number % 6 === 2 ? 3 : 1 };
  const child = fork(new URL('../chaos-cluster.js', import.meta.url), [JSON.stringify(options)]);
  let blow;
  for await (const [outcome] of on(child, 'message', { close: ['disconnect'] })) {
    if ('leftovers' in outcome) {
      leftovers += outcome.leftovers;
      return;
    }
    if (blow) {
      runs.push({ ...blow, ...options, ...outcome });
      if (outcome.logs) console.log(JSON.stringify(runs.at(-1)));
      if (runs.length % 25 === 0) console.log(totals());
    }
    blow = started < JOBS ? { ...blows[options.natsCount].next().value, seed: 1e6 * SEED + started++ } : undefined;
    child.send({ blow });
  }
  console.log(`Cluster ${number} broke down.`);
  process.exitCode = 1;
}

await Promise.all(Array.from({ length: CLUSTERS }, runCluster));

function rowOf(name, has) {
  const own = runs.filter(has);
  const times = own.flatMap((run) => run.seconds ?? []);
  const retries = own.reduce((sum, run) => sum + (run.retries ?? 0), 0);
  const spread = times.length > 0 ? [median(times), Math.max(...times)].map(seconds) : ['', ''];
  return [name, own.length, count(own, isRight), retries, ...spread];
}

const rowsBy = (field, values) => [...new Set(values)].map((value) => rowOf(value, (run) => run[field] === value));
const COLUMNS = ['Jobs', 'Right', 'Tasks tried again', 'Median time', 'Longest'];
printTable(`Chaos: ${totals()}`, ['Fault', ...COLUMNS], rowsBy('fault', Object.keys(FAULTS)));
printTable(
  `${count(runs, ({ phase, struckIn }) => phase === struckIn)} blows fell in their phase, and ${leftovers} subjects outlasted the retention`,
  ['Job', ...COLUMNS],
  [
    ...rowsBy('kind', Object.keys(KINDS)),
    ...rowsBy('source', SOURCES),
    ...rowsBy('output', ['rows', 'parts']),
    rowOf('spilled', ({ hasSpilled }) => hasSpilled),
  ],
);

const reasons = new Map();
for (const { fault, source, failure, foreseen, defect } of runs.filter((run) => !isRight(run))) {
  const isOfInput = foreseen && !failure.includes('store is full');
  const reason = isOfInput ? `${source}: workers found two versions` : `${fault}: ${defect ?? failure}`;
  reasons.set(reason, (reasons.get(reason) ?? 0) + 1);
}
if (reasons.size > 0) printTable('Why jobs failed', ['Reason', 'Jobs'], [...reasons]);
if (leftovers > 0 || runs.some(({ defect }) => defect)) process.exitCode = 1;
