// The whole command, from CSV files to the count, against a script on udsv and flatbush.
import assert from 'node:assert/strict';
import path from 'node:path';
import { CLI, DATA, JOINS, median, megabytes, printTable, rounds, runNode, script, seconds, times } from '../setup.js';

const [{ name, left, right, pairs }] = JOINS;
const files = [left, right].map((layer) => path.join(DATA, `${layer}.csv`));
const runs = rounds(() => {
  const theirs = runNode('--max-old-space-size=8192', script('baseline/udsv-flatbush.js'), ...files);
  const ours = runNode(CLI, 'join', ...files, '--count');
  assert.deepEqual([theirs.stdout, ours.stdout], [String(pairs), String(pairs)]);
  return { theirs, ours };
});

const row = (who) => [
  seconds(median(runs.map((run) => run[who].seconds))),
  megabytes(median(runs.map((run) => run[who].peak))),
];
printTable(
  `The whole command on ${name}, from CSV`,
  ['Program', 'Time', 'Peak memory', 'Speed-up'],
  [
    ['udsv and flatbush', ...row('theirs'), ''],
    [
      'sweepjoin join --count',
      ...row('ours'),
      times(median(runs.map(({ theirs, ours }) => theirs.seconds / ours.seconds))),
    ],
  ],
);
