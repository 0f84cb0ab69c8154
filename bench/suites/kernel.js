// The engine against the paper's algorithm in C++, alternating, both from boxes in memory.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import {
  buildBaseline,
  geometricMean,
  JOINS,
  median,
  printTable,
  rounds,
  runNode,
  script,
  seconds,
  times,
} from '../setup.js';

const THREADS = '2';
const baseline = buildBaseline();

const results = JOINS.map(({ name, files, pairs }) => {
  const runs = rounds(() => {
    const theirs = JSON.parse(execFileSync(baseline, [...files, THREADS]));
    const ours = JSON.parse(runNode(script('time-engine.js'), ...files, THREADS).stdout);
    assert.deepEqual([theirs.pairs, ours.pairs], [pairs, pairs]);
    return { theirs, ours };
  });
  const of = (figure) => median(runs.map(figure));
  return {
    name,
    cold: of(({ theirs, ours }) => theirs.coldSeconds / ours.coldSeconds),
    warm: of(({ theirs, ours }) => theirs.warmSeconds / ours.warmSeconds),
    coldSeconds: of(({ ours }) => ours.coldSeconds),
    warmSeconds: of(({ ours }) => ours.warmSeconds),
    drain: of(({ ours }) => ours.drainSeconds / ours.warmSeconds),
  };
});

const mean = (key) => times(geometricMean(results.map((result) => result[key])));
printTable(
  `Against the C++ baseline, ${THREADS} threads`,
  ['Join', 'Cold', 'Warm', 'Cold speed-up', 'Warm speed-up', '`pairs()` over `count`'],
  [
    ...results.map((r) => [
      r.name,
      seconds(r.coldSeconds),
      seconds(r.warmSeconds),
      times(r.cold),
      times(r.warm),
      times(r.drain),
    ]),
    ['Geometric mean', '', '', mean('cold'), mean('warm'), mean('drain')],
  ],
);
