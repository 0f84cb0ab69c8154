import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { DATA, script } from '../setup.js';

export const INPUTS = path.resolve(process.env.SWEEPJOIN_BENCH_INPUTS ?? path.join(DATA, 'everyday'));

const run = (program, ...args) => execFileSync(program, args, { stdio: 'inherit' });

function makePython() {
  const folder = path.join(DATA, 'everyday-python');
  const python = path.join(folder, 'bin/python');
  if (!fs.existsSync(python)) run('python3', '-m', 'venv', folder);
  run(python, '-m', 'pip', 'install', '--quiet', '--requirement', script('everyday/requirements.txt'));
  return python;
}

/** Makes the inputs that are missing, and returns a Python that has the peers. */
export function prepareInputs() {
  const python = process.env.SWEEPJOIN_PYTHON ?? makePython();
  run(python, script('everyday/make.py'), DATA, INPUTS);
  return python;
}
