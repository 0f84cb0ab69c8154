// A running cluster of one-thread workers: its answers, its balance, its memory and its speed.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { connect } from 'sweepjoin';
import { memoryOf, startCluster } from '../../test/support/cluster.js';
import {
  CLI,
  DATA,
  digest,
  JOINS,
  median,
  megabytes,
  printTable,
  ROUNDS,
  runNode,
  seconds,
  timed,
  times,
} from '../setup.js';

const pathsOf = ({ left, right }) => [`cluster://${left}.f64`, `cluster://${right}.f64`];
const largest = JOINS.at(-1);

async function withCluster(workers, use) {
  const cluster = await startCluster({ workers, dataRoot: DATA });
  const engine = await connect(cluster.address);
  try {
    return await use(engine, cluster);
  } finally {
    await engine.close();
    await cluster.close();
  }
}

async function compareSpeed(engine, { address }) {
  const runs = [];
  while (runs.length < ROUNDS) {
    const embedded = runNode(CLI, 'join', ...largest.files, '--count', '--threads', '2');
    const command = runNode(CLI, 'join', ...pathsOf(largest), '--count', '--coordinator', address);
    const count = await timed(() => engine.count(...pathsOf(largest)));
    const drain = await timed(() => digest(engine.pairs(...pathsOf(largest))));
    assert.deepEqual(
      [+embedded.stdout, +command.stdout, count.result, drain.result.pairs],
      Array(4).fill(largest.pairs),
    );
    runs.push({ embedded, command, count, drain });
  }
  const time = (key) => seconds(median(runs.map((run) => run[key].seconds)));
  const ratio = (key, base) => times(median(runs.map((run) => run[key].seconds / run[base].seconds)));
  printTable(
    `${largest.name} on two one-thread workers`,
    ['What', 'Time', 'Ratio'],
    [
      ['`join --count`, embedded with two threads', time('embedded'), ''],
      ['`join --count --coordinator`', time('command'), `${ratio('command', 'embedded')} the embedded`],
      ['`connect().count()`', time('count'), ''],
      ['Draining `connect().pairs()`', time('drain'), `${ratio('drain', 'count')} the count`],
    ],
  );
}

/** The processor seconds of a process, or of its main thread alone. Linux counts them in hundredths. */
function cpuOf({ pid }, mainOnly) {
  const fields = fs
    .readFileSync(`/proc/${pid}${mainOnly ? `/task/${pid}` : ''}/stat`, 'utf8')
    .split(') ')[1]
    .split(' ');
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

/** What each part of the cluster can do in a second of processor time, which does not depend on who shares the cores. */
async function measureRates(engine, { workers, coordinator, nats }) {
  const ofWorkers = (mainOnly) => workers.reduce((sum, worker) => sum + cpuOf(worker, mainOnly), 0);
  const clocks = () => [
    ofWorkers(false) - ofWorkers(true),
    ofWorkers(true),
    cpuOf(coordinator, true),
    cpuOf(nats, false),
  ];
  async function spentOn(work) {
    const before = clocks();
    for (let round = 0; round < ROUNDS; round++) await work();
    return clocks().map((clock, i) => (clock - before[i]) / ROUNDS);
  }
  let stats;
  const [threads, mains] = await spentOn(() =>
    engine.count(...pathsOf(largest), { onStats: (told) => (stats = told) }),
  );
  const [, , relay, store] = await spentOn(() => digest(engine.pairs(...pathsOf(largest))));
  const pulled = stats.workers.reduce((sum, worker) => sum + worker.pulled, 0);
  const rate = (count, cpu) => `${(count / cpu / 1e6).toFixed(1)} million`;
  printTable(
    'In a second of processor time',
    ['Who', 'Does'],
    [
      ["A worker's thread", `${rate(stats.rows.left + stats.rows.right, threads)} rows scanned, packed and joined`],
      ["A worker's main thread", `${rate(pulled, mains)} rows sent, and as many received`],
      ["The coordinator's main thread", `${rate(largest.pairs, relay)} pairs passed to a client`],
      ['nats-server', `${rate(largest.pairs, store)} pairs stored, read and freed`],
    ],
  );
}

function balanceOf(name, { workers, rows }) {
  const sum = (of) => workers.reduce((total, worker) => total + of(worker), 0);
  const work = (worker) => worker.rows + worker.candidates;
  const perRow = (key) => (sum((worker) => worker[key]) / (rows.left + rows.right)).toFixed(3);
  return [name, times((Math.max(...workers.map(work)) * workers.length) / sum(work)), perRow('rows'), perRow('pulled')];
}

await withCluster(2, (...args) => compareSpeed(...args).then(() => measureRates(...args)));

const peaks = [];
const balances = [];
for (const workers of [1, 2, 3, 4, 8]) {
  await withCluster(workers, async (engine, cluster) => {
    assert.equal(await engine.count(...pathsOf(largest)), largest.pairs);
    const peak = Math.max(...cluster.workers.map((worker) => memoryOf(worker, 'VmHWM')));
    for (const join of JOINS) {
      const onStats = (stats) => workers === 8 && balances.push(balanceOf(join.name, stats));
      assert.deepEqual(await digest(engine.pairs(...pathsOf(join), { onStats })), {
        pairs: join.pairs,
        checksum: join.checksum,
      });
    }
    peaks.push([workers, megabytes(peak), megabytes(memoryOf(cluster.coordinator, 'VmHWM'))]);
  });
}
printTable(
  'Peak memory. The pairs and checksums of the five joins were right on each cluster',
  ['Workers', `The largest worker, counting ${largest.name}`, 'The coordinator, after the pairs of all five'],
  peaks,
);
printTable(
  'Balance on 8 workers',
  ['Join', 'Busiest over mean work', 'Copies of a row in ranges', 'Of those, pulled from peers'],
  balances,
);
