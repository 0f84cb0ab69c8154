// Everyday jobs from files to a file, beside SedonaDB and DuckDB. bench/everyday/README.md has the method.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { chart, PROGRAMS } from '../everyday/chart.js';
import { INPUTS, prepareInputs } from '../everyday/inputs.js';
import { CLI, DATA, printTable, script, times } from '../setup.js';

const RESULTS = path.join(DATA, 'everyday.jsonl');
const CHART = path.join(DATA, 'everyday.svg');

/** Each result is saved as it comes, so that a run that is stopped leaves those that it has. */
async function compare(python) {
  const { SWEEPJOIN_BENCH_JOBS: jobs, SWEEPJOIN_BENCH_ROUNDS: rounds } = process.env;
  const args = [CLI, INPUTS, ...(jobs ? jobs.split(',') : []), ...(rounds ? ['--rounds', rounds] : [])];
  const child = spawn(python, [script('everyday/compare.py'), ...args], { stdio: ['ignore', 'pipe', 'inherit'] });
  const closed = once(child, 'close');
  const results = [];
  fs.writeFileSync(RESULTS, '');
  for await (const line of createInterface({ input: child.stdout })) {
    fs.appendFileSync(RESULTS, `${line}\n`);
    results.push(JSON.parse(line));
    console.error(`${results.at(-1).job} is done.`);
  }
  assert.equal((await closed)[0], 0, 'compare.py failed.');
  return results;
}

const peersThatDiffer = ({ seconds, agrees }) =>
  Object.keys(seconds).filter((name) => name !== 'sweepjoin' && !agrees.includes(name));

function rowOf(result) {
  const { job, ratio, seconds, megabytes, failed } = result;
  const cellOf = (name) => {
    if (name in seconds) return `${seconds[name].toFixed(1)} s, ${megabytes[name]} MiB`;
    return name in failed ? 'Failed' : '';
  };
  const differing = peersThatDiffer(result).map((name) => PROGRAMS[name]);
  const agreement = differing.length > 0 ? `Not with ${differing.join(' or ')}` : 'Yes';
  return [`\`${job}\``, ...Object.keys(PROGRAMS).map(cellOf), ...(ratio ? [times(ratio), agreement] : ['', ''])];
}

const results = await compare(prepareInputs());
printTable(
  'Everyday jobs: time and peak memory',
  ['Job', ...Object.values(PROGRAMS), 'Ratio', 'Sums agree'],
  results.map(rowOf),
);
fs.writeFileSync(CHART, chart(results.filter(({ ratio }) => ratio > 0)));
console.log(`\nThe results are in ${RESULTS}, and their chart is ${CHART}.`);
for (const { job, failed } of results)
  for (const [name, reason] of Object.entries(failed)) console.error(`${job}, ${PROGRAMS[name]}: ${reason}`);
if (results.some((result) => 'sweepjoin' in result.failed || peersThatDiffer(result).length > 0)) process.exitCode = 1;
