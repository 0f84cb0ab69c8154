import fs from 'node:fs';
import { parquetMetadata } from 'hyparquet';
import sqlite from 'node-sqlite3-wasm';
import { createEngine } from 'sweepjoin';
import { afterAll, expect, test } from 'vitest';
import { FORMATS } from '../../dist/formats/formats.js';
import { diskFolder } from '../../dist/worker/parts/disk-folder.js';
import { Staging } from '../../dist/worker/parts/staging.js';
import { collect } from '../support/boxes.js';
import { sweepjoin } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { argumentsOf, JOINS, joinedText, layerFiles, partsOnDisk } from '../support/parts.js';

const engine = await createEngine({ threads: 2 });
afterAll(() => engine.close());
const path = folderWith(layerFiles(), afterAll);
const inputs = [path('points'), path('zones')];
const EVERYWHERE = new Float64Array([-99, -90, 99, 90]);
const readBack = (input) => collect(engine.rows(input, EVERYWHERE, { how: 'left' }));

test.each(JOINS)('parts in the order of their names have the rows of one file: %j', async (join) => {
  const out = folderWith();
  const { inputs, options } = argumentsOf(join, path);
  const { pairs } = await engine.write(...inputs, out('one.csv'), options);
  const expected = fs.readFileSync(out('one.csv'), 'utf8');
  const stats = await engine.write(...inputs, out('ordered/'), { ...options, partSize: '20KB' });
  const parts = await partsOnDisk(out('ordered'));
  expect(joinedText(parts)).toBe(expected);
  expect(stats).toMatchObject({ pairs, parts: parts.length });

  await engine.write(...inputs, out('unordered/'), { ...options, unordered: true });
  const whole = await partsOnDisk(out('unordered'));
  expect(whole).toHaveLength(1);
  expect(joinedText(whole).split('\n').sort()).toEqual(expected.split('\n').sort());
});

const WRITTEN = Object.keys(FORMATS).filter((format) => FORMATS[format].write);

test.each(WRITTEN)('a folder of %s reads back as one file does, even with no rows', async (outputFormat) => {
  const out = folderWith();
  const file = `one.${FORMATS[outputFormat].extensions[0]}`;
  const options = { outputFormat, leftCrs: 'EPSG:4326', rightCrs: 'EPSG:4326', select: 'id,x,y,zone' };
  await engine.write(...inputs, out(file), options);
  const { parts } = await engine.write(...inputs, out('parts/'), { ...options, partSize: '20KB' });
  expect(parts).toBeGreaterThan(2);
  // Each GeoPackage numbers its own rows.
  const withoutKeys = (rows) => rows.map(({ fid, ...row }) => row);
  expect(withoutKeys(await readBack(out('parts')))).toEqual(withoutKeys(await readBack(out(file))));

  await engine.write(...inputs, out('empty/'), { ...options, leftWhere: 'x < 0' });
  expect(await partsOnDisk(out('empty'))).toHaveLength(1);
  expect(await readBack(out('empty'))).toEqual([]);
});

test('times are instants in all parts if a row of one names a zone', async () => {
  const out = folderWith();
  await engine.write(path('points'), EVERYWHERE, out('timed.gpkg'), { select: 'id' });
  const database = new sqlite.Database(out('timed.gpkg'));
  for (const { name } of database.all("SELECT name FROM sqlite_master WHERE type = 'trigger'"))
    database.exec(`DROP TRIGGER "${name}"`);
  database.exec(`ALTER TABLE timed ADD at DATETIME;
    UPDATE timed SET at = '2020-01-02T03:04:05' || iif(id = 'p1-3', '+02:00', '')`);
  database.close();
  await engine.write(out('timed.gpkg'), EVERYWHERE, out('parts/'), { partSize: '20KB' });
  const isInstant = (part) =>
    parquetMetadata(new Uint8Array(part).buffer).schema.find(({ name }) => name === 'at').logical_type.isAdjustedToUTC;
  const found = (await partsOnDisk(out('parts'))).map(isInstant);
  expect(found.length).toBeGreaterThan(2);
  expect(new Set(found)).toEqual(new Set([true]));

  const groups = { groupBy: 'id', agg: 'max:at', outputGeometry: 'left' };
  await engine.write(out('timed.gpkg'), EVERYWHERE, out('groups.parquet'), groups);
  await engine.write(out('timed.gpkg'), EVERYWHERE, out('groups/'), { ...groups, partSize: '20KB' });
  expect(await readBack(out('groups'))).toEqual(await readBack(out('groups.parquet')));
});

test('a folder that is not empty is refused and left as it is, and an empty one is taken', async () => {
  const out = folderWith({ 'full/part-00000-00000.parquet': 'mine', 'full/_SUCCESS': '', 'empty/x': null, file: '' });
  await expect(engine.write(...inputs, out('full/'))).rejects.toThrow('is not empty');
  expect(fs.readdirSync(out('full'))).toHaveLength(2);
  await expect(engine.write(...inputs, out('file/'))).rejects.toThrow('not a directory');
  await engine.write(...inputs, out('empty/'));
  expect(fs.readdirSync(out('empty')).sort()).toEqual(['_SUCCESS', 'part-00000-00000.parquet']);
});

test('a job that fails or is cancelled takes away what it has made', async () => {
  const out = folderWith({ ...layerFiles(), 'points/9.csv': 'id,x,y\np,1,1\nq,one,1\n', 'there/x': null });
  const failing = engine.write(out('points'), out('zones'), out('there/'), { plan: 'stream', partSize: '1KB' });
  await expect(failing).rejects.toMatchObject({ code: 'BAD_INPUT' });
  expect(fs.readdirSync(out('there'))).toEqual([]);

  const controller = new AbortController();
  const onProgress = ({ phase, fraction }) => phase === 'combine' && fraction === 1 && controller.abort();
  const cancelled = engine.write(...inputs, out('new/'), { signal: controller.signal, onProgress });
  await expect(cancelled).rejects.toMatchObject({ code: 'CANCELLED' });
  expect(fs.existsSync(out('new'))).toBe(false);
});

test('publishing may be repeated, but does nothing once its job has ended', async () => {
  const out = folderWith();
  const [first, second] = ['first', 'second'].map(
    (job) => new Staging(diskFolder(out(), 'out/', new AbortController().signal), job),
  );
  const moves = [{ from: 'a.tmp', to: 'part-00000-00000.csv' }];
  await first.claim(false);
  await expect(second.claim(false)).rejects.toThrow('another job is writing');
  await first.write('a.tmp', [Buffer.from('first')]);
  await first.publish(moves);
  await first.publish(moves);
  expect(await first.claim(true)).toEqual({});
  await first.discard();
  expect(fs.readdirSync(out())).toEqual([]);
  await expect(first.claim(true)).rejects.toThrow('is gone');

  await second.claim(false);
  await second.write('a.tmp', [Buffer.from('second')]);
  await second.publish(moves);
  await second.tidy();
  expect(await second.claim(true)).toEqual({ isPublished: true });
  await expect(first.write('a.tmp', [Buffer.from('late')])).rejects.toMatchObject({ code: 'STORAGE' });
  await expect(first.publish(moves)).rejects.toMatchObject({ code: 'STORAGE' });
  await first.discard();
  expect((await partsOnDisk(out())).map(String)).toEqual(['second']);
});

test.each([
  ['s3://bucket/out.parquet', {}, 'End it with a slash'],
  ['s3://bucket/../out/', {}, 'may not have . or ..'],
  ['cluster://out/', {}, 'is on a cluster'],
  ['https://127.0.0.1/out/', {}, 'A folder for parts is'],
  ['out/', { outputFormat: 'shp' }, '--output-format takes one of'],
  ['out/', { partSize: '5GB' }, 'at most 4GB'],
  ['out.csv', { partSize: '1MB' }, 'needs a folder'],
])('%s with %j is refused', async (output, options, message) => {
  const location = output.includes(':') ? output : folderWith()(output);
  await expect(engine.write(...inputs, location, options)).rejects.toThrow(message);
});

test('the command writes a folder, on processes too', async () => {
  const out = folderWith();
  const run = (...flags) => sweepjoin(['join', ...inputs, '--output-format', 'csv', ...flags], { cwd: out() });
  const [one, parts, count] = await Promise.all([
    run(),
    run('-o', 'a/b/', '--processes', '2', '--threads', '1', '--part-size', '20KB'),
    run('-o', 'count/', '--count'),
  ]);
  expect(parts.stderr).toMatch(/^\d+ parts in \S+a\/b\/\n[\d,]+ results from/);
  expect(joinedText(await partsOnDisk(out('a/b')))).toBe(one.stdout);
  expect(count.stderr).toContain('A count has no rows to write to a folder.');
});

test('the statistics may go into the folder of the parts', async () => {
  const out = folderWith();
  const { status, stderr } = await sweepjoin([
    'join',
    ...inputs,
    '-o',
    out('parts/'),
    '--stats',
    out('parts/_stats.json'),
  ]);
  expect(status, stderr).toBe(0);
  expect(JSON.parse(fs.readFileSync(out('parts/_stats.json'))).parts).toBe(1);
});
