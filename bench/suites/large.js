// The paper's largest joins, as whole commands on stand-ins, beside the same at a tenth of the size.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { buildBaseline, CLI, f64, megabytes, printTable, runNode, seconds } from '../setup.js';

function standIn(name, scale) {
  const file = f64(`${name}-${scale}`);
  if (!fs.existsSync(file)) runNode(CLI, 'generate', '--like', name, '--scale', String(scale), '-o', file);
  return file;
}

const rows = [];
for (const [left, right] of [
  ['T4', 'T8'],
  ['O9', 'O3'],
]) {
  for (const scale of [0.1, 1]) {
    const files = [standIn(left, scale), standIn(right, scale)];
    const size = files.reduce((sum, file) => sum + fs.statSync(file).size / 32, 0);
    const run = runNode(CLI, 'join', ...files, '--count');
    const pairs = Number(run.stdout);
    // The baseline would need about 15 GB for O9 x O3.
    const isChecked = left === 'T4' || scale < 1;
    if (isChecked) assert.equal(pairs, JSON.parse(execFileSync(buildBaseline(), [...files, '2', '10000'])).pairs);
    const counts = [size, pairs].map((count) => count.toLocaleString('en-US'));
    const each = `${((1e9 * run.seconds) / (size + pairs)).toFixed(0)} ns`;
    rows.push([
      `${left} x ${right}`,
      scale,
      ...counts,
      isChecked ? 'Yes' : 'Not run',
      seconds(run.seconds),
      megabytes(run.peak),
      each,
    ]);
  }
}
printTable(
  'The largest joins',
  ['Join', 'Scale', 'Rows', 'Pairs', "The baseline's count", 'Time', 'Peak memory', 'Time per row and pair'],
  rows,
);

const bounded = runNode(CLI, 'join', standIn('O9', 1), standIn('O3', 1), '--count', '--memory', '1GB');
const count = Number(bounded.stdout).toLocaleString('en-US');
assert.equal(count, rows.at(-1)[3]);
printTable(
  'O9 x O3 with --memory 1GB',
  ['Pairs', 'Time', 'Peak memory'],
  [[count, seconds(bounded.seconds), megabytes(bounded.peak)]],
);
