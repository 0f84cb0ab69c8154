// Runs the benchmarks: all of them, or those named.
//
//   npm run bench [-- SUITE...]
import { cpus, totalmem } from 'node:os';
import { prepareData } from './setup.js';

const SUITES = ['answers', 'kernel', 'command', 'memory', 'cluster', 'plans', 'phases', 'exact', 'formats', 'startup'];

/** These run only if named: they take long, need more data, memory or programs, or rewrite a page of the docs. */
const ON_REQUEST = [
  'large',
  'spill',
  'experiments',
  'postgis',
  'chaos',
  'crowd',
  'leftovers',
  'crs',
  'skipping',
  'remote',
  'everyday',
  'parts',
  'python',
];

const chosen = process.argv.length > 2 ? process.argv.slice(2) : SUITES;
if (!chosen.every((suite) => [...SUITES, ...ON_REQUEST].includes(suite))) {
  console.error(`The suites are ${[...SUITES, ...ON_REQUEST].join(', ')}.`);
  process.exit(2);
}
prepareData();
console.log(
  `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}`,
);
for (const suite of chosen) await import(`./suites/${suite}.js`);
