import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { pile } from '../support/boxes.js';
import { CLI, outcomeOf, ROOT, start, sweepjoin, until } from '../support/command.js';
import { folderWith } from '../support/files.js';

const tables = { 'a.csv': 'id,x,y\np,1,1\nq,7,7\n', 'b.csv': 'zone,xmin,ymin,xmax,ymax\nA,0,0,2,2\n' };

test("the README's first join prints what the README shows", async () => {
  const readme = fs.readFileSync(`${ROOT}/README.md`, 'utf8');
  const { stdout } = await sweepjoin(/npx sweepjoin (join .*)/.exec(readme)[1], { cwd: ROOT });
  expect(stdout.split('\n').length).toBeGreaterThan(3);
  expect(readme).toContain(stdout);
});

test('an embedded join loads neither gRPC nor NATS', async () => {
  const path = folderWith({
    ...tables,
    'spy.cjs': "process.on('exit', () => console.error(Object.keys(require.cache).join()));",
  });
  const { status, stderr } = await sweepjoin('join a.csv b.csv', {
    cwd: path(),
    env: { NODE_OPTIONS: `-r ${path('spy.cjs')}` },
  });
  expect(status).toBe(0);
  expect(stderr).toMatch(/bundle.load\.js/);
  expect(stderr).not.toMatch(/node_modules.(@grpc|nats|pino)/);
});

test('help has examples', async () => {
  const { status, stdout } = await sweepjoin('join --help');
  expect(status).toBe(0);
  expect(stdout).toMatch(/Examples:\n.*sweepjoin join/);
});

test('-o and --stats write files, and leave standard output empty', async () => {
  const path = folderWith(tables);
  const { stdout } = await sweepjoin('join a.csv b.csv --select zone,id -o out.csv --stats s.json --partitions 3', {
    cwd: path(),
  });
  expect(stdout).toBe('');
  expect(fs.readFileSync(path('out.csv'), 'utf8')).toBe('zone,id\nA,p\n');
  expect(JSON.parse(fs.readFileSync(path('s.json')))).toMatchObject({
    pairs: 1,
    retries: 0,
    plan: { partition: expect.any(String), partitions: 3, sweep: expect.any(String) },
    seconds: { scan: expect.any(Number), plan: expect.any(Number), join: expect.any(Number) },
    workers: [{ id: 'embedded', rows: 3, pairs: 1 }],
  });
});

test('an Arrow stream goes from one join to the next through a pipe', async () => {
  const cwd = folderWith(tables)();
  const first = start('join a.csv b.csv --output-format arrow', { cwd });
  const second = start('join - b.csv --select id,zone_left,zone_right', { cwd });
  first.stdout.pipe(second.stdin);
  expect((await outcomeOf(second)).lines).toEqual(['id,zone_left,zone_right', 'p,A,A']);
});

test('on as many threads as a large machine has, the summary is all that is said', async () => {
  const { stdout, stderr } = await sweepjoin('join a.csv b.csv --count --threads 12', { cwd: folderWith(tables)() });
  expect(stdout).toBe('1\n');
  expect(stderr).toMatch(/^1 result .*\n$/);
});

test('a failed join leaves the old output as it was', async () => {
  const path = folderWith({ ...tables, 'a.csv': 'x,y\n1,oops\n', 'out.csv': 'old' });
  expect((await sweepjoin('join a.csv b.csv -o out.csv', { cwd: path() })).status).toBe(2);
  expect(fs.readFileSync(path('out.csv'), 'utf8')).toBe('old');
  expect(fs.readdirSync(path()).sort()).toEqual(['a.csv', 'b.csv', 'out.csv']);
});

test('text stays text in a spreadsheet', async () => {
  const cells = ['=1+1', '@a', '-cmd', '+Ä', '-7.5', '-1e5', '+44 20', '"=a,""b"""', '""'];
  const cwd = folderWith({ ...tables, 'a.csv': `=h,x,y\n${cells.map((cell) => `${cell},1,1\n`).join('')}` })();
  const escaped = await sweepjoin(['join', 'a.csv', 'b.csv', '--select', '=h'], { cwd });
  expect(escaped.lines).toEqual(["'=h", "'=1+1", "'@a", "'-cmd", "'+Ä", '-7.5', '-1e5', '+44 20', `"'=a,""b"""`, '""']);
  expect(escaped.stderr).toMatch(/6 cells/);
  const plain = await sweepjoin(['join', 'a.csv', 'b.csv', '--select', '=h', '--no-escape-formulas'], { cwd });
  expect(plain.lines).toEqual(['=h', ...cells]);
});

test('ordered output larger than a run comes whole, and leaves no file', async () => {
  const path = folderWith({ 'a.f64': pile(2500) });
  const { stdout } = await sweepjoin('join a.f64 a.f64 --pairs', { cwd: path(), env: { TMPDIR: path() } });
  const numbers = [...Array(2500).keys()];
  expect(stdout === `left,right\n${numbers.map((left) => `${left},${numbers.join(`\n${left},`)}\n`).join('')}`).toBe(
    true,
  );
  expect(fs.readdirSync(path())).toEqual(['a.f64']);
});

test.each([
  ['join', /Not enough/],
  ['join a.csv b.csv --cuont', /Unknown argument: cuont/],
  ['join a.csv b.csv --count --pairs', /do not go together/],
  ['join a.csv b.csv --count --select id', /--select/],
  ['join a.csv b.csv --select nope', /no column "nope".*"zone"/],
  ['join a.csv --select id', /"id_left" or "id_right"/],
  ['join a.csv --distance 5yd', /m, km, mi or ft/],
  ['join a.csv --distance=-1', /0 or more/],
  ['join a.csv --partition z', /x, y, grid, none/],
  ['join a.csv --partition none --partitions 4', /do not go together/],
  ['generate --like O5 -o a.shp', /\.f64/],
  ['generate --like O5 --scale 0 -o a.f64', /--scale/],
  ['join a.csv b.csv --detach', /needs --coordinator/],
  ['join cluster://a.csv', /--coordinator/],
  ['join a.csv --coordinator nowhere', /HOST:PORT/],
  ['join a.csv --coordinator 127.0.0.1:1 --threads 2', /do not go together/],
  ['join a.csv b.csv --threads none', /--threads/],
  ['join a.csv b.csv --memory lots', /--memory/],
  ['join a.csv b.csv -o a.csv', /is an input/],
  ['join a.csv b.csv -o nowhere/out.csv', /nowhere/],
  ['join a.csv b.csv -o out.xlsx', /"xlsx".*\.csv/],
])('%s is wrong usage', async (args, message) => {
  const { status, stdout, stderr } = await sweepjoin(args, { cwd: folderWith(tables)() });
  expect([status, stdout]).toEqual([2, '']);
  expect(stderr).toMatch(message);
  expect(stderr.trimEnd().split('\n')).toHaveLength(1);
});

describe('an endless join', () => {
  const endless = { 'a.f64': pile(1_000_000) };

  test('ends quietly on a closed pipe', async () => {
    const child = start('join a.f64 --pairs --unordered', { cwd: folderWith(endless)() });
    await once(child.stdout, 'data');
    child.stdout.destroy();
    const [stderr, [status]] = await Promise.all([text(child.stderr), once(child, 'close')]);
    expect([status, stderr]).toEqual([0, '']);
  });

  test('ends on Ctrl-C, and leaves no file', async () => {
    const path = folderWith(endless);
    const child = start('join a.f64 --count -o out.csv', { cwd: path() });
    await until(() => fs.readdirSync(path()).length > 1);
    child.kill('SIGINT');
    expect(await outcomeOf(child)).toMatchObject({ status: 130, stderr: '' });
    expect(fs.readdirSync(path())).toEqual(['a.f64']);
  });

  test('ends on Ctrl-C while nobody reads its output', async () => {
    const child = start('join a.f64 --pairs --unordered', { cwd: folderWith(endless)() });
    await once(child.stdout, 'readable');
    child.kill('SIGINT');
    expect((await once(child, 'exit'))[0]).toBe(130);
  });

  test.runIf(process.platform === 'linux')('shows a progress bar on a terminal', async () => {
    const env = { ...process.env, TERM: 'xterm', SHELL: '/bin/sh', NODE: process.execPath, CLI };
    const child = spawn('script', ['-qec', 'exec "$NODE" "$CLI" join a.f64 --count', '/dev/null'], {
      cwd: folderWith(endless)(),
      env,
    });
    let screen = '';
    child.stdout.on('data', (data) => (screen += data));
    await until(() => /join \[#+-*\] \d+% [\d,]+ pairs/.test(screen));
    child.stdin.write('\x03');
    expect((await once(child, 'exit'))[0]).toBe(130);
  });
});
