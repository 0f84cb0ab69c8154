// Inputs in an object store, against a real server.
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { gzipSync } from 'node:zlib';
import { parquetMetadata } from 'hyparquet';
import { BadInputError, connect, UsageError } from 'sweepjoin';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { S3 } from '../../dist/formats/remote/s3.js';
import { mapAtOnce } from '../../dist/shared/runtime/concurrency.js';
import { collect } from '../support/boxes.js';
import { startCluster } from '../support/cluster.js';
import { sweepjoin } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { engineForTests, everywhere, fileWith, fixture, fixtureBytes, rowsIn } from '../support/layers.js';
import { noise, pointsCsv, pointsParquet } from '../support/points.js';
import { passingFaults, startRelay } from '../support/relay.js';
import { awsEnv, lacksS3Server, startS3Server } from '../support/s3-server.js';

const engine = await engineForTests();
const { signal } = new AbortController();
const window = Float64Array.of(10, 0, 10.1, 5);
const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );
const useEnv = (env) => {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
};

/** A `fault` that lets the first requests pass, and holds the next until `count` are there at once. */
function gathering(first, count) {
  let release;
  const gathered = new Promise((resolve) => (release = resolve));
  let seen = 0;
  return () => {
    if (++seen === first + count) release();
    return seen > first ? gathered : undefined;
  };
}

describe.skipIf(lacksS3Server())('with minio', () => {
  const parquet = pointsParquet(28_000, 2000);
  let server;
  let relay;
  let env;
  const putAll = (prefix, files) =>
    mapAtOnce(Object.entries(files), 8, signal, ([name, content]) => server.put(prefix + name, content));

  beforeAll(async () => {
    server = await startS3Server({ region: 'eu-west-2' });
    await putAll('s3://data/open/', { 'points.parquet': parquet, 'points.csv': pointsCsv(30_000) });
    return server.stop;
  });
  // Each test has its own relay, since requests of a job that has failed may still be on their way.
  beforeEach(async () => {
    relay = await startRelay(server.url);
    env = { ...server.env, AWS_ENDPOINT_URL: relay.url, AWS_REGION: 'eu-west-2' };
    useEnv(env);
    return relay.close;
  });
  afterAll(() => vi.unstubAllEnvs());

  test('every format has the rows that it has on a disk', async () => {
    const names = ['sites.shp', 'sites.fgb', 'indexed.fgb', 'sites.geojson', 'sites.gpkg', 'grid.zip'];
    const files = Object.fromEntries(
      [...names, 'sites.shx', 'sites.dbf', 'sites.prj', 'sites.cpg'].map((name) => [name, fixtureBytes(name)]),
    );
    Object.assign(files, { 'a.csv.gz': gzipSync(pointsCsv(3)), 'empty.csv': 'x,y\n', 'empty.f64': '' });
    // With no extension, only their first bytes show that these need a copy.
    Object.assign(files, { gpkg: files['sites.gpkg'], zip: files['grid.zip'], gz: files['a.csv.gz'] });
    const path = folderWith(files);
    await engine.write(path('sites.geojson'), everywhere, path('a.arrow'));
    await putAll('s3://data/formats/', { ...files, 'a.arrow': fs.readFileSync(path('a.arrow')) });
    for (const name of [...names, 'a.csv.gz', 'empty.csv', 'empty.f64', 'gpkg', 'zip', 'gz', 'a.arrow']) {
      const options = name.endsWith('gpkg') ? { leftLayer: 'sites' } : {};
      expect(await rowsIn(engine, `s3://data/formats/${name}`, options), name).toEqual(
        await rowsIn(engine, path(name), options),
      );
    }
    expect(await rowsIn(engine, 's3://data/formats/sites.sh[p]')).toEqual(await rowsIn(engine, fixture('sites.shp')));
  });

  test.each(['stream', 'ranges'])(
    'of Parquet, the plan of %s fetches only the columns that it needs, once',
    async (plan) => {
      let stats;
      const options = { plan, select: ['id'], onStats: (given) => (stats = given) };
      const expected = await collect(engine.rows(fileWith('a.parquet', parquet), window, options));
      expect(stats.fetchedBytes).toBe(0);
      relay.fault = gathering(3, 5);
      // With the other side everywhere, nothing can be skipped.
      await collect(engine.rows('s3://data/open/points.parquet', everywhere, { ...options, leftWhere: 'id * 0 = 1' }));
      const chunks = parquetMetadata(new Uint8Array(parquet).buffer).row_groups.flatMap(({ columns }) => columns);
      const needed = chunks
        .filter(({ meta_data }) => meta_data.path_in_schema[0] !== 'padding')
        .reduce((sum, { meta_data }) => sum + Number(meta_data.total_compressed_size), 0);
      expect(stats.fetchedBytes).toBeGreaterThan(needed);
      expect(stats.fetchedBytes).toBeLessThan(needed + 2 ** 17);
      expect(relay.bytes - stats.fetchedBytes).toBe(1);
      expect(await collect(engine.rows('s3://data/open/points.parquet', window, options))).toEqual(expected);
    },
  );

  test('a prefix is read as a folder is, and a glob as one on a disk', async () => {
    const files = {
      'k=a b/part 1+2.csv': pointsCsv(2),
      'k=c%2Fd/é?#&=%20(1).csv': pointsCsv(2, 2),
      'k=c%2Fd/empty.csv': '',
      'k=e/.hidden.csv': 'broken',
      '_temporary/0/a.csv': 'broken',
      _SUCCESS: '',
      'README.md': 'Read me.',
      'k=e/metadata.json': '{"rows": 4}',
    };
    await putAll('s3://data/tree/', { ...files, 'k=e/': '' });
    await server.put('s3://data/tree-top/a.csv', 'broken');
    const path = folderWith(files);
    const rows = await rowsIn(engine, path());
    expect(rows.map(({ id, k }) => `${id} ${k}`)).toEqual(['0 a b', '1 a b', '2 c/d', '3 c/d']);
    for (const input of ['s3://data/tree', 's3://data/tree/', 's3://data/tree/k=*/*.csv', 's3://data/tre?/k*/**/*.csv'])
      expect(await rowsIn(engine, input), input).toEqual(rows);
    for (const input of [
      's3://data/tree/k=a b/part 1+2.csv',
      new URL('s3://data/tree/k=a b/part 1+2.csv'),
      's3://data/tree/k=a b/part*',
    ])
      expect(await rowsIn(engine, input)).toEqual(rows.slice(0, 2));
    expect(await rowsIn(engine, 's3://data/tree/k=c%2Fd/é?#&=%20(1).csv')).toEqual(rows.slice(2));
  });

  test('a listing of over 1,000 keys is followed, and its files are opened many at once', async () => {
    const ids = Array.from({ length: 1003 }, (_, id) => id);
    // Bookkeeping fills most of the first page, since an object that is read takes far longer than one that is listed.
    const nameOf = (id) => `${id < 900 ? '_' : 'p '}${String(id).padStart(4, '0')}.csv`;
    await putAll('s3://data/many/', Object.fromEntries(ids.map((id) => [nameOf(id), pointsCsv(1, id)])));
    relay.fault = gathering(2, 32);
    expect((await rowsIn(engine, 's3://data/many/')).map(({ id }) => Number(id))).toEqual(ids.slice(900));
    expect(relay.requests).toHaveLength(2 + 103);
  });

  test('what is missing is named', async () => {
    for (const [input, message] of [
      ['s3://data/none.csv', /^Cannot fetch s3:\/\/data\/none.csv: the server answers 404 \(NoSuchKey\)/],
      ['s3://data/none/', /^There is nothing under s3:\/\/data\/none\//],
      ['s3://data/open/*.fgb', /^No file matches s3:\/\/data\/open\/\*.fgb/],
      ['s3://nowhere/a.csv', /NoSuchBucket\). Check the bucket's name/],
    ]) {
      const error = await failureOf(engine.count(input));
      expect([error.constructor, error.message]).toEqual([BadInputError, expect.stringMatching(message)]);
    }
  });

  test('wrong credentials fail at once, and are not in the error', async () => {
    for (const [wrong, code] of [
      [{ AWS_SECRET_ACCESS_KEY: 'wrong-secret' }, 'SignatureDoesNotMatch'],
      [{ AWS_ACCESS_KEY_ID: 'wrong-id' }, 'InvalidAccessKeyId'],
      [{ AWS_SESSION_TOKEN: 'wrong-token' }, 'InvalidToken'],
    ]) {
      useEnv({ ...env, ...wrong });
      for (const input of ['s3://data/open/points.csv', 's3://data/open/']) {
        const { message } = await failureOf(engine.count(input));
        expect(message).toMatch(new RegExp(`\\(${code}\\w*\\). Check the AWS credentials`));
        expect(message).not.toMatch(/wrong-|test-/);
      }
    }
    expect(relay.requests.length).toBeLessThanOrEqual(9);
  });

  test('with no credentials, requests are anonymous', async () => {
    await server.makeBucket('public', { isPublic: true });
    await server.put('s3://public/a.csv', pointsCsv(2));
    useEnv(awsEnv(relay.url));
    expect(await engine.count('s3://public', everywhere)).toBe(2);
    await expect(engine.count('s3://data/open/points.csv')).rejects.toThrow(/No AWS credentials were found/);
    expect(relay.requests.filter(({ headers }) => headers.authorization)).toEqual([]);
  });

  test('a profile gives the credentials and the endpoint, and a bucket in another region is found', async () => {
    const path = folderWith({
      config: `[profile work]\nregion = us-west-1\nendpoint_url = ${relay.url}\n`,
      credentials: '[work]\naws_access_key_id = test-key-id\naws_secret_access_key = test-secret-key\n',
    });
    const files = { AWS_CONFIG_FILE: path('config'), AWS_SHARED_CREDENTIALS_FILE: path('credentials') };
    useEnv({ ...files, AWS_PROFILE: 'work', AWS_REGION: '', AWS_ACCESS_KEY_ID: '', AWS_SECRET_ACCESS_KEY: '' });
    expect(await engine.count('s3://data/open/points.csv', window)).toBe(300);
    const regions = relay.requests.map(({ headers }) => headers.authorization.split('/')[2]);
    expect(regions).toEqual(['us-west-1', ...regions.slice(1).map(() => 'eu-west-2')]);
  });

  test('the instance metadata service is asked only where it is named', async () => {
    const asked = [];
    const service = http.createServer(({ method, url, headers }, response) => {
      asked.push(`${method} ${url}`);
      if (method === 'PUT') return response.end('session');
      if (headers['x-aws-ec2-metadata-token'] !== 'session') return response.writeHead(401).end();
      const Expiration = new Date(Date.now() + 3_600_000);
      const role = { AccessKeyId: 'test-key-id', SecretAccessKey: 'test-secret-key', Expiration };
      response.end(url.endsWith('/') ? 'reader\n' : JSON.stringify(role));
    });
    await once(service.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => service.close().closeAllConnections());
    const address = `http://127.0.0.1:${service.address().port}`;
    const count = () => engine.count('s3://data/open/points.csv', window);
    useEnv({ ...awsEnv(relay.url), AWS_EC2_METADATA_SERVICE_ENDPOINT: address, AWS_EC2_METADATA_DISABLED: '' });
    await expect(count()).rejects.toThrow(/No AWS credentials/);
    useEnv({ SWEEPJOIN_METADATA_SERVICE: address, AWS_EC2_METADATA_DISABLED: 'true' });
    await expect(count()).rejects.toThrow(/No AWS credentials/);
    expect(asked).toEqual([]);
    useEnv({ AWS_EC2_METADATA_DISABLED: '' });
    expect(await count()).toBe(300);
    const roles = '/latest/meta-data/iam/security-credentials/';
    expect(asked).toEqual(['PUT /latest/api/token', `GET ${roles}`, `GET ${roles}reader`]);
  });

  test.each([
    ['replaced', (url) => server.put(url, pointsCsv(30_000).replace('0,1,0', '0,2,0'))],
    ['deleted', (url) => server.client.delete(url, signal)],
  ])('an object that is %s during a job fails it', async (_, change) => {
    const url = 's3://data/changing.csv';
    await server.put(url, pointsCsv(30_000));
    let changed;
    relay.fault = ({ range }) =>
      range[1] - range[0] > 2 ** 17 && range[0] > 0 ? (changed ??= change(url)) : undefined;
    await expect(engine.count(url, window)).rejects.toThrow(`${url} changed while the job ran. Run the join again.`);
  });

  test('503s and cut connections are got over, in reading and in writing', async () => {
    const options = { groupBy: ['y'], agg: ['sum:id'] };
    const expected = await collect(engine.rows(fileWith('a.csv', pointsCsv(30_000)), everywhere, options));
    relay.fault = passingFaults(2);
    expect(await collect(engine.rows('s3://data/open/*.csv', everywhere, options))).toEqual(expected);
    expect(await engine.count('s3://data/open/points.parquet', everywhere)).toBe(28_000);
    const [client, bytes] = [new S3(env), noise(2 ** 23 + 5)];
    await client.put('s3://data/large +', [bytes.subarray(0, 7), bytes.subarray(7)], signal);
    await client.copy('s3://data/large +', 's3://data/copied', signal);
    expect((await server.read('s3://data/copied')).equals(bytes)).toBe(true);
    expect(new Set(relay.requests.map(({ fault }) => fault?.status ?? fault))).toEqual(
      new Set([undefined, 'cut', 'drop', 429, 500, 503]),
    );
  });

  test('an upload in parts that fails leaves nothing', async () => {
    function* failing() {
      yield noise(2 ** 23 + 1);
      throw new RangeError('no more');
    }
    await expect(new S3(env).put('s3://data/unfinished', failing(), signal)).rejects.toThrow(RangeError);
    expect(relay.requests.map(({ method }) => method)).toEqual(['POST', 'PUT', 'DELETE']);
    expect(await server.client.head('s3://data/unfinished', signal)).toBeUndefined();
  });

  test('--processes reads with the credentials of its command', async () => {
    const right = fileWith('a.csv', 'x,y\n10,1\n');
    const { stdout } = await sweepjoin(
      ['join', 's3://data/open/points.csv', right, '--count', '--processes', '2', '--threads', '2'],
      { env },
    );
    expect(stdout).toBe('300\n');
  });

  test('workers use their own credentials under their own prefixes, and keep those to themselves', async () => {
    useEnv(awsEnv(relay.url));
    const cluster = await startCluster({ env, worker: ['--allow-url', 's3://data/open,s3://data/alone.gpkg'] });
    const remote = await connect(cluster.address);
    onTestFinished(() => remote.close().finally(cluster.close));
    for (const plan of ['stream', 'ranges']) {
      let stats;
      relay.reset();
      expect(await remote.count('s3://data/open/*.csv', window, { plan, onStats: (given) => (stats = given) })).toBe(
        300,
      );
      expect(stats.fetchedBytes).toBeGreaterThanOrEqual(pointsCsv(30_000).length);
      expect(stats.fetchedBytes).toBeLessThan(relay.bytes);
    }
    await server.put('s3://data/alone.gpkg', fixtureBytes('sites.gpkg'));
    const layer = { leftLayer: 'sites' };
    expect(await remote.count('s3://data/alone.gpkg', everywhere, layer)).toBe(
      await engine.count(fixture('sites.gpkg'), everywhere, layer),
    );
    relay.reset();
    for (const input of [
      's3://data/tree/',
      's3://data',
      's3://data/open*',
      's3://data/opened/a.csv',
      's3://data/open/../tree/',
      's3://other/open/a.csv',
      `${relay.url}/data/open/points.csv`,
    ])
      await expect(remote.count(input, window), input).rejects.toThrow(UsageError);
    expect(relay.requests).toEqual([]);
    await expect(remote.count('s3://data/open/{../tree,x}/*/*.csv', window)).rejects.toThrow(/No file matches/);
    const stored = fs
      .readdirSync(cluster.folder, { recursive: true })
      .filter((name) => name.endsWith('.blk'))
      .map((name) => fs.readFileSync(`${cluster.folder}/${name}`, 'latin1'))
      .join();
    expect(stored).toContain('s3://data/open/');
    for (const text of [stored, cluster.coordinator.log, ...cluster.workers.map(({ log }) => log)])
      expect(text).not.toMatch(/test-key-id|test-secret-key/);
  });
});
