// The joins on real geometry: their counts, times and memory, and their counts on three processes.
import fs from 'node:fs';
import { EXACT_JOINS, fileOf, runExact } from '../exact-joins.js';
import { median, megabytes, printTable, rounds, seconds } from '../setup.js';

printTable(
  'Joins on real geometry',
  ['Join', 'Pairs', 'From files', 'After reading', 'Files', 'Peak memory'],
  EXACT_JOINS.map((join) => {
    const runs = rounds(() => runExact(join));
    runExact(join, '--processes', '3');
    return [
      join.name,
      join.pairs.toLocaleString('en-US'),
      seconds(median(runs.map((run) => run.seconds))),
      seconds(median(runs.map((run) => run.afterReading))),
      megabytes(join.layers.reduce((bytes, layer) => bytes + fs.statSync(fileOf(layer)).size, 0)),
      megabytes(Math.max(...runs.map((run) => run.peak))),
    ];
  }),
);
