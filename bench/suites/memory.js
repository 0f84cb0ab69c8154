// Peak memory: of a large count, and of writing ever more pairs to a reader that is slower than the join.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { CLI, f64, JOINS, megabytes, peakIn, printTable, runNode, script } from '../setup.js';

async function writeToSlowReader(side, ...flags) {
  const file = f64(`pile-${side}`);
  fs.writeFileSync(
    file,
    Float64Array.from({ length: 4 * side }, (_, i) => (i % 4 < 2 ? -i : i)),
  );
  const child = spawn(process.execPath, [
    '--import',
    script('report-peak.js'),
    CLI,
    'join',
    file,
    file,
    '--pairs',
    ...flags,
  ]);
  const closed = once(child, 'close');
  let stderr = '';
  child.stderr.on('data', (text) => {
    stderr += text;
  });
  let chunks = 0;
  for await (const _ of child.stdout) if (++chunks % 1000 === 0) await sleep(200);
  await closed;
  fs.rmSync(file);
  const pairs = (side * side).toLocaleString('en-US');
  assert.ok(stderr.includes(`${pairs} results`), stderr);
  return [`Writing ${pairs} pairs, ${flags.length ? 'unordered' : 'ordered'}`, megabytes(peakIn(stderr))];
}

const { name, files } = JOINS.at(-1);
const size = files.reduce((bytes, file) => bytes + fs.statSync(file).size, 0);
printTable(
  'Peak memory',
  ['Command', 'Peak'],
  [
    [
      `Counting ${name}, whose files have ${megabytes(size)}`,
      megabytes(runNode(CLI, 'join', ...files, '--count').peak),
    ],
    await writeToSlowReader(5_000, '--unordered'),
    await writeToSlowReader(20_000, '--unordered'),
    await writeToSlowReader(5_000),
    await writeToSlowReader(10_000),
  ],
);
