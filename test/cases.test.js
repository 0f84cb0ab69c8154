import { afterAll, describe, expect, test } from 'vitest';
import fileCases from './cases/files.js';
import geometry from './cases/geometry.js';
import rectangles from './cases/rectangles.js';
import { startCluster } from './support/cluster.js';
import { sweepjoin } from './support/command.js';
import { folderWith } from './support/files.js';

const cluster = await startCluster();
afterAll(() => cluster.close());

describe.each([
  ['embedded', []],
  ['on three processes', ['--processes', '3']],
  ['on a cluster', ['--coordinator', cluster.address]],
])('%s', (_, way) => {
  test.each([...rectangles, ...geometry, ...fileCases])(
    '$name',
    async ({ files, args, pairs, count, lines, error, warns }) => {
      const output = pairs ? ['--pairs'] : lines ? [] : ['--count'];
      const words = ['join', ...Object.keys(files), ...(args?.split(' ') ?? []), ...output, ...way];
      const outcome = await sweepjoin(words, { cwd: folderWith(files)() });

      expect(outcome.status, outcome.stderr).toBe(error ? 2 : 0);
      expect(outcome.stderr).not.toMatch(/^\s+at /m);
      for (const pattern of error ?? (warns ? [warns] : [])) expect(outcome.stderr).toMatch(pattern);
      if (error) return;
      const expected = lines ?? (pairs ? ['left,right', ...pairs.map((pair) => pair.join())] : [String(count)]);
      expect(outcome.lines).toEqual(
        expected.map((line) => (line instanceof RegExp ? expect.stringMatching(line) : line)),
      );
    },
  );
});
