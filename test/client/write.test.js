import fs from 'node:fs';
import { pathToFileURL } from 'node:url';
import { createEngine } from 'sweepjoin';
import { afterAll, expect, test } from 'vitest';
import { collect } from '../support/boxes.js';
import { folderWith } from '../support/files.js';

const engine = await createEngine({ threads: 2 });
afterAll(() => engine.close());

const FILES = {
  'a.csv': 'id,x,y\n=p,9,9\nq,1,1\n',
  'b.csv': 'zone,xmin,ymin,xmax,ymax\nA,0,0,9,9\nB,0,0,2,2\n',
  'bad.csv': 'id,x,y\np,1,1\nq,one,1\n',
  'old.csv': 'as it was',
};

test('write makes the file that -o would, and resolves to the statistics', async () => {
  const path = folderWith(FILES);
  const written = async (options) => {
    await engine.write(path('a.csv'), path('b.csv'), path('out.txt'), options);
    return fs.readFileSync(path('out.txt'), 'utf8');
  };
  expect(await written({ select: 'id,zone' })).toBe("id,zone\n'=p,A\nq,A\nq,B\n");
  expect(await written({ select: 'id,zone', escapeFormulas: false, outputFormat: 'tsv' })).toBe(
    'id\tzone\n=p\tA\nq\tA\nq\tB\n',
  );
  expect(await written({ pairs: true })).toBe('left,right\n0,0\n1,0\n1,1\n');

  const told = [];
  const options = { groupBy: 'zone', onStats: (stats) => told.push(stats) };
  const stats = await engine.write(path('a.csv'), path('b.csv'), pathToFileURL(path('map.fgb')), options);
  expect(stats.pairs).toBe(2);
  expect(told).toEqual([stats]);
  const zones = await collect(engine.rows(path('map.fgb'), new Float64Array([5, 5, 5, 5])));
  expect(zones.map(({ zone }) => zone)).toEqual(['A']);
});

test.each([
  ['an input as the output', 'a.csv', 'a.csv', {}, 'USAGE'],
  ['a format that cannot be written', 'a.csv', 'out.shp', {}, 'USAGE'],
  ['an unknown option', 'a.csv', 'old.csv', { format: 'csv' }, 'USAGE'],
  ['a bad row', 'bad.csv', 'old.csv', {}, 'BAD_INPUT'],
  ['a signal that is aborted', 'a.csv', 'old.csv', { signal: AbortSignal.abort() }, 'CANCELLED'],
])('write changes no file after %s', async (_, left, output, options, code) => {
  const path = folderWith(FILES);
  await expect(engine.write(path(left), path('b.csv'), path(output), options)).rejects.toMatchObject({ code });
  const found = fs.readdirSync(path('.')).map((name) => [name, fs.readFileSync(path(name), 'utf8')]);
  expect(Object.fromEntries(found)).toEqual(FILES);
});
