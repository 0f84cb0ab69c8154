import fs from 'node:fs';
import { afterAll, describe, expect, test } from 'vitest';
import { startCluster } from '../support/cluster.js';
import { sweepjoin, warmCommand } from '../support/command.js';
import { folderWith } from '../support/files.js';
import fileCases from './files.js';
import geometry from './geometry.js';
import { folders } from './inputs.js';
import ordinary from './ordinary.js';
import questions from './questions.js';
import rectangles from './rectangles.js';

const cluster = await startCluster({ workers: 3 });
afterAll(() => cluster.close());
const warm = warmCommand();
afterAll(warm.close);
afterAll(() => {
  for (const folder of folders) fs.rmSync(folder, { recursive: true });
});

const cases = [...rectangles, ...geometry, ...fileCases, ...ordinary, ...questions];

// --processes starts a whole cluster for each case, which takes seconds. All of them run on the one above.
const forProcesses = cases.filter((_, place) => process.env.SWEEPJOIN_TEST_ALL || place % 10 === 0);

// A case that takes half a minute runs on the cluster, whose way has the most steps.
const forEmbedded = cases.filter(({ isSlow }) => process.env.SWEEPJOIN_TEST_ALL || !isSlow);

const forSpilling = cases.filter((_, place) => process.env.SWEEPJOIN_TEST_ALL || place % 15 === 7);

describe.concurrent.each([
  ['embedded, streamed', ['--plan', 'stream'], forEmbedded],
  ['embedded, in ranges', ['--plan', 'ranges'], forEmbedded],
  ['embedded, spilling', ['--memory', '1'], forSpilling],
  ['with --processes 3', ['--processes', '3'], forProcesses],
  ['on a cluster of three workers', ['--coordinator', cluster.address], cases],
])('%s', (_, way, own) => {
  test.for(own)('$name', async ({ files, args, pairs, count, lines, error, warns }, { onTestFinished }) => {
    const output = pairs ? ['--pairs'] : lines ? [] : ['--count'];
    // The paper's choices belong to the plan of ranges.
    const flags = way.includes('stream') && /--(partition|sweep|duplicates)/.test(args) ? [] : way;
    const given = Array.isArray(args) ? args : (args?.split(' ') ?? []);
    const words = ['join', ...Object.keys(files), ...given, ...output, ...flags];
    // Each case starts one process of its own, and shares those of its other ways.
    const run = way.includes('stream') || way.includes('--processes') ? sweepjoin : warm.run;
    const outcome = await run(words, { cwd: folderWith(files, onTestFinished)() });

    expect(outcome.status, outcome.stderr).toBe(error ? 2 : 0);
    expect(outcome.stderr).not.toMatch(/^\s+at /m);
    for (const pattern of error ?? (warns ? [warns] : [])) expect(outcome.stderr).toMatch(pattern);
    if (error) return;
    if (way.includes('--memory')) expect(outcome.stderr).toMatch(/^0 results|Spilled to disk/m);
    const expected = lines ?? (pairs ? ['left,right', ...pairs.map((pair) => pair.join())] : [String(count)]);
    expect(outcome.lines).toEqual(
      expected.map((line) => (line instanceof RegExp ? expect.stringMatching(line) : line)),
    );
  });
});
