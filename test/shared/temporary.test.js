import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { basename } from 'node:path';
import { Worker } from 'node:worker_threads';
import { gzipSync } from 'node:zlib';
import { CancelledError } from 'sweepjoin';
import { describe, expect, onTestFinished, test } from 'vitest';
import { load, save } from '../../dist/shared/temporary/saved.js';
import { Store } from '../../dist/shared/temporary/store.js';
import { allowanceOf, Overflow } from '../../dist/worker/memory/overflow.js';
import { pile } from '../support/boxes.js';
import { CLI, outcomeOf, sweepjoin } from '../support/command.js';
import { folderWith } from '../support/files.js';

const moduleOf = (name) => JSON.stringify(new URL(`../../dist/shared/temporary/${name}.js`, import.meta.url));

function storeForTest() {
  const store = new Store();
  onTestFinished(() => store.close());
  return store;
}

test('what one thread saves, another loads, until the file is freed', async () => {
  const store = storeForTest();
  const file = store.open();
  const odd = Uint8Array.of(1, 2, 3);
  const value = {
    odd,
    again: odd,
    more: [{ name: 'é', numbers: Float64Array.of(-0, NaN) }, odd.subarray(1), new Uint32Array(0)],
  };
  const first = save(file, value);
  const thread = new Worker(
    `const { parentPort, workerData } = require('node:worker_threads');
    import(${moduleOf('saved')}).then(({ load, save }) => parentPort.postMessage(save(workerData.file, load(workerData))));`,
    { eval: true, workerData: first },
  );
  const [second] = await once(thread, 'message');
  const loaded = load(second, new Uint8Array(new SharedArrayBuffer(second.bytes)));
  expect(loaded).toEqual(value);
  expect(loaded.again).toBe(loaded.odd);
  expect(store.bytes).toBe(first.bytes + second.bytes);
  expect(fs.fstatSync(file.descriptor)).toMatchObject({ nlink: 0, mode: 0o100600 });
  store.free(file);
  // The next file gets the same descriptor.
  const next = store.open();
  expect(() => save(second.file, value)).toThrow(CancelledError);
  expect(fs.fstatSync(next.descriptor).size).toBe(0);
});

test('values wait in memory while all of them fit, and else on disk', () => {
  const allowance = allowanceOf(8 * 100, 1);
  const stores = [storeForTest(), storeForTest()];
  const [one, other] = stores.map((store) => new Overflow(allowance, store));
  const values = [1, 2, 3].map((byte) => new Uint8Array(60).fill(byte));
  const [first, second] = [one.park(values[0], 60), other.park(values[1], 60)];
  expect(stores.map(({ bytes }) => bytes > 0)).toEqual([false, true]);
  expect([second(), first()]).toEqual([values[1], values[0]]);
  one.park(values[2], 60);
  expect([stores[0].bytes, allowance.used]).toEqual([0, 60]);
  one.close();
  expect(allowance.used).toBe(0);
});

/** A process that has a temporary folder until its standard input ends. */
async function startOwner(TMPDIR) {
  const script = `import(${moduleOf('folder')}).then(({ TemporaryFolder }) => {
    process.stdout.write(new TemporaryFolder('job').path);
    process.stdin.resume();
  })`;
  const child = spawn(process.execPath, ['-e', script], { env: { ...process.env, TMPDIR } });
  onTestFinished(() => child.kill('SIGKILL'));
  const path = String((await once(child.stdout, 'data'))[0]);
  fs.writeFileSync(`${path}/copy`, 'rows');
  return { child, name: basename(path) };
}

test('a start removes the folders of dead processes, and no others', async () => {
  const [path, elsewhere] = [folderWith(), folderWith({ 'a.f64': pile(2) })];
  const [live, killed] = await Promise.all([startOwner(path()), startOwner(path())]);
  expect(fs.statSync(path(live.name)).mode & 0o777).toBe(0o700);
  killed.child.kill('SIGKILL');
  await once(killed.child, 'exit');
  // A name has the purpose, the place, the process's number, its birth, and random letters.
  const like = ({ name }, part, text) => name.split('-').with(part, text).join('-');
  const kept = [like(killed, 2, '0123456789'), 'sweepjoin-job-AbCdEf'];
  if (process.getuid() === 0) kept.push(like(killed, 5, 'theirs'));
  const ofEarlierProcess = process.platform === 'linux' ? [like(live, 4, '0123456789')] : [];
  for (const name of [...kept, ...ofEarlierProcess]) fs.mkdirSync(path(name));
  if (process.getuid() === 0) fs.chownSync(path(kept.at(-1)), 4321, 4321);
  fs.symlinkSync(elsewhere(), path(like(killed, 5, 'linked')));

  await sweepjoin('join a.f64 --count', { cwd: elsewhere(), env: { TMPDIR: path() } });
  expect(fs.readdirSync(path()).sort()).toEqual([...kept, live.name].sort());
  expect(fs.readdirSync(elsewhere())).toEqual(['a.f64']);
  live.child.stdin.end();
  await once(live.child, 'exit');
  expect(fs.readdirSync(path()).sort()).toEqual(kept.sort());
});

const canMount = spawnSync('unshare', ['--mount', 'mount', '-t', 'tmpfs', 'none', '/mnt']).status === 0;

describe.runIf(canMount).concurrent('a full disk is a clear error, and leaves nothing', () => {
  const points = `id,x,y\n${Array.from({ length: 5000 }, (_, i) => `${i},${i},0\n`).join('')}`;
  const files = {
    'points.csv': points,
    'points.csv.gz': gzipSync(points),
    'all.csv': 'xmin,ymin,xmax,ymax\n0,0,5000,1\n',
  };
  test.for([
    ['groups', 'points.csv all.csv --group-by id --memory 64KB --plan stream', 'write to the temporary folder'],
    ['ordering', 'all.csv points.csv --memory 64KB --plan stream', 'write to the temporary folder'],
    ['an archive', 'points.csv.gz all.csv', 'copy an input to'],
    ['a pipe', '- all.csv <points.csv', 'copy /dev/stdin to'],
    ['a GeoPackage', 'points.csv all.csv -o out.gpkg', 'build the GeoPackage in'],
  ])('%s', async ([, words, act], { expect, onTestFinished }) => {
    const path = folderWith(files, onTestFinished);
    fs.mkdirSync(path('small'));
    const script = `mount -t tmpfs -o size=16k none small && "$0" "$1" join ${words} >/dev/null; echo $?; ls -A small`;
    const env = { ...process.env, TMPDIR: path('small') };
    const child = spawn('unshare', ['--mount', 'sh', '-c', script, process.execPath, CLI], { cwd: path(), env });
    const { stdout, stderr } = await outcomeOf(child);
    expect(stderr).toContain(`sweepjoin: Cannot ${act} ${path('small')}: `);
    expect(stderr).toMatch(/(no space left on device|disk is full)\. Point TMPDIR elsewhere/);
    expect(stdout).toBe('1\n');
    expect(fs.readdirSync(path()).sort()).toEqual([...Object.keys(files), 'small'].sort());
  });
});
