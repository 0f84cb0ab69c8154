// The Python package's sjoin beside that of GeoPandas, from frames in memory to a frame.
import { execFileSync } from 'node:child_process';
import { INPUTS, prepareInputs } from '../everyday/inputs.js';
import { printTable, script, seconds, times } from '../setup.js';

const lines = execFileSync(prepareInputs(), [script('everyday/frames.py'), INPUTS], {
  env: { ...process.env, PYTHONPATH: script('../python') },
  stdio: ['ignore', 'pipe', 'inherit'],
  encoding: 'utf8',
});
printTable(
  'sjoin, with equal results',
  ['Frames', 'sweepjoin', 'GeoPandas', 'Ratio'],
  JSON.parse(lines).map(([name, ours, theirs]) => [name, seconds(ours), seconds(theirs), times(theirs / ours)]),
);
