// Inputs on web servers, of which few keep to all of the protocol.
import fs from 'node:fs';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { BadInputError, CancelledError, createEngine } from 'sweepjoin';
import { afterAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { collect } from '../support/boxes.js';
import { folderWith } from '../support/files.js';
import { engineForTests, everywhere, fileWith, rowsIn } from '../support/layers.js';
import { pointsCsv, pointsParquet } from '../support/points.js';
import { passingFaults, startFileServer, startRelay } from '../support/relay.js';

const engine = await engineForTests();
const ROWS = 40_000;
const large = Buffer.from(pointsCsv(ROWS));
const server = await startFileServer({ '/large.csv': large, '/small.csv': pointsCsv(3), '/empty.f64': '' });
const SUMS = { groupBy: ['y'], agg: ['sum:id'] };
const sumOf = async (input, own = engine) => Number((await collect(own.rows(input, everywhere, SUMS)))[0].sum_id);
const SUM = (ROWS * (ROWS - 1)) / 2;

let relay;
let largeUrl;
let smallUrl;

// Each test has its own relay, since requests of a job that has failed may still be on their way.
beforeEach(async () => {
  Object.assign(server, { validator: 'strong', ranges: true });
  relay = await startRelay(server.url);
  [largeUrl, smallUrl] = [`${relay.url}/large.csv`, `${relay.url}/small.csv`];
  return relay.close;
});
afterAll(() => void server.close());

test.each([
  ['strong', true, true],
  ['weak', true, true],
  ['time', true, true],
  ['none', true, false],
  ['strong', false, false],
])(
  'a file is read through faults from a server whose validator is %s, and of which ranges are %s',
  async (validator, ranges, isByRanges) => {
    Object.assign(server, { validator, ranges });
    const faults = ['drop', { status: 503 }, 'cut'];
    relay.fault = isByRanges ? passingFaults() : () => faults.pop();
    expect(await sumOf(largeUrl)).toBe(SUM);
    expect(relay.requests.some(({ range }) => range?.[0] > 0)).toBe(isByRanges);
    // No byte is fetched twice, but for what a cut has spoilt of a whole copy.
    expect(relay.bytes).toBeLessThan((isByRanges ? 1.01 : 1.51) * large.length);
    expect(await engine.count(`${relay.url}/empty.f64`)).toBe(0);
  },
);

test.each(['strong', 'weak', 'time'])('a change shows in a validator that is %s', async (validator) => {
  server.validator = validator;
  const other = Buffer.from(large).fill('2', 17, 18);
  server.files['/changing.csv'] = () => (relay.requests.length > 3 ? other : large);
  await expect(engine.count(`${relay.url}/changing.csv?key=secret`, everywhere)).rejects.toThrow(
    `${relay.url}/changing.csv changed while the job ran. Run the join again.`,
  );
});

test('a server may stop heeding ranges in the middle of a job', async () => {
  relay.fault = () => void (server.ranges = relay.requests.length < 2);
  expect(await sumOf(largeUrl)).toBe(SUM);
});

test('Retry-After is waited for, unless it is too long', async () => {
  const times = [];
  relay.fault = () => (times.push(Date.now()) === 1 ? { status: 429, headers: { 'retry-after': '1' } } : undefined);
  expect(await engine.count(smallUrl, everywhere)).toBe(3);
  expect(times[1] - times[0]).toBeGreaterThanOrEqual(1000);
  const [date, later] = [1, 2].map((hour) => new Date(3_600_000 * hour).toUTCString());
  relay.fault = () => ({ status: 503, headers: { date, 'retry-after': later } });
  await expect(engine.count(smallUrl)).rejects.toThrow(/answers 503, and asks for a pause of 3600 s/);
});

test.each([400, 401, 403, 404, 501])('%i is not tried again', async (status) => {
  relay.fault = () => ({ status });
  await expect(engine.count(`${smallUrl}?key=secret`)).rejects.toThrow(
    `Cannot fetch ${smallUrl}: the server answers ${status}. Check the URL.`,
  );
  // Some servers refuse only the range.
  expect(relay.requests.filter(({ range }) => range)).toHaveLength(1);
});

test('Content-Encoding is undone, and one that is not known is refused', async () => {
  const text = pointsCsv(3);
  const expected = await rowsIn(engine, smallUrl);
  const answer = (coding, body) => ({ status: 200, headers: { 'content-encoding': coding }, body });
  for (const [coding, body] of [
    ['br', brotliCompressSync(text)],
    ['deflate', deflateSync(text)],
    ['identity', text],
    ['br, GZIP', gzipSync(brotliCompressSync(text))],
  ]) {
    relay.fault = () => answer(coding, body);
    expect(await rowsIn(engine, smallUrl), coding).toEqual(expected);
  }
  const packed = gzipSync(text);
  const headers = { 'content-encoding': 'gzip', etag: '"a"', 'content-range': `bytes 0-0/${packed.length}` };
  const answers = [answer('gzip', packed), answer('gzip', packed.subarray(0, -9)), { status: 206, headers, body: 'a' }];
  relay.fault = () => answers.pop();
  expect([await rowsIn(engine, smallUrl), answers]).toEqual([expected, []]);
  for (const [coding, message] of [
    ['compress', /Content-Encoding "compress"/],
    ['gzip', /^Cannot fetch .*header/],
  ]) {
    relay.fault = () => answer(coding, text);
    await expect(engine.count(smallUrl)).rejects.toThrow(message);
  }
});

test('a redirect is followed once, and again when its target expires', async () => {
  let signature = 0;
  relay.fault = ({ path }) => {
    if (path === '/latest') return { status: 302, headers: { location: `/large.csv?signature=${signature}` } };
    if (relay.requests.length === 3) signature++;
    return path.endsWith(`=${signature}`) ? undefined : { status: 403 };
  };
  expect(await engine.count(`${relay.url}/latest`, everywhere)).toBe(ROWS);
  expect(relay.requests.at(-1).path).toBe('/large.csv?signature=1');
  expect(relay.requests.filter(({ path }) => path === '/latest').length).toBeLessThan(relay.requests.length / 2);
});

test('a job whose thread waits for bytes can be cancelled, and a failure there is told as it is', async () => {
  // Only the thread that opens a table with cells asks for long ranges, to check the encoding.
  const isLong = ({ range }) => range[1] - range[0] > 2 ** 18 && range[0] > 0;
  const controller = new AbortController();
  relay.fault = (request) => (isLong(request) ? new Promise(() => controller.abort()) : undefined);
  await expect(collect(engine.rows(largeUrl, everywhere, { signal: controller.signal }))).rejects.toThrow(
    CancelledError,
  );
  relay.fault = (request) => (isLong(request) ? { status: 401 } : undefined);
  const error = await sumOf(largeUrl).catch((thrown) => thrown);
  expect([error.constructor, error.message]).toEqual([BadInputError, expect.stringMatching(/^Cannot fetch .* 401/)]);
});

test('a job that waits for a whole copy can be cancelled', async () => {
  server.validator = 'none';
  const controller = new AbortController();
  relay.fault = ({ range }) => (range ? undefined : new Promise(() => controller.abort()));
  await expect(engine.count(largeUrl, everywhere, { signal: controller.signal })).rejects.toThrow(CancelledError);
});

test('files larger than the memory for fetched bytes have the rows that they have on a disk', async () => {
  const small = await createEngine({ threads: 2, memory: '128MB' });
  onTestFinished(() => small.close());
  // It has one row group, which is cut into splits.
  const source = fileWith('a.parquet', pointsParquet(10_000, 10_000, 4000));
  const path = folderWith();
  const west = Float64Array.of(0, 0, 6, 9);
  for (const name of ['a.fgb', 'a.geojson', 'a.arrows']) await engine.write(source, west, path(name));
  const options = { leftWhere: "padding LIKE '_7_.%' OR padding LIKE '9__7.%'", select: ['id'] };
  for (const file of [source, ...['a.fgb', 'a.geojson', 'a.arrows'].map(path)]) {
    const name = `/${file.split('/').at(-1)}`;
    server.files[name] = fs.readFileSync(file);
    const expected = await collect(engine.rows(file, everywhere, options));
    expect(expected.length).toBeGreaterThan(30);
    expect(await collect(small.rows(relay.url + name, everywhere, options)), name).toEqual(expected);
  }
});
