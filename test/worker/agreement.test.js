// The workers of a job must all read the same bytes.
import fs from 'node:fs';
import { connect } from 'sweepjoin';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { jobRecordsOf } from '../../dist/coordinator/server/job-record.js';
import { sampleVersion } from '../../dist/formats/files/sampled-version.js';
import { connectNats } from '../../dist/shared/nats/connection.js';
import { startCluster } from '../support/cluster.js';
import {
  addWorkerWithFiles,
  changingAfter,
  DISAGREEMENT,
  ROWS,
  VERSIONS,
  WINDOW,
} from '../support/differing-copies.js';
import { fileWith, fixtureBytes } from '../support/layers.js';
import { startFileServer } from '../support/relay.js';

const server = await startFileServer({ '/same.csv': VERSIONS[0] });
const cluster = await startCluster({ workers: 0, worker: ['--allow-url', server.url] });
const oneRowMoved = Buffer.from(VERSIONS[0]);
oneRowMoved.write('1,3', oneRowMoved.indexOf('1,1', 1e6));
const shapefile = (dbf) => ({ 'a.shp': fixtureBytes('sites.shp'), 'a.dbf': dbf });
const dbf = fixtureBytes('sites.dbf');
const workers = await Promise.all(
  [
    { 'other.csv': VERSIONS[0], 'nearly.csv': VERSIONS[0], 'tiny.csv': 'x,y\n1,1\n', ...shapefile(dbf) },
    {
      'other.csv': VERSIONS[1],
      'nearly.csv': oneRowMoved,
      'tiny.csv': 'x,y\n3,3\n',
      ...shapefile(Buffer.from(dbf).fill('9', dbf.indexOf('00501'), dbf.indexOf('00501') + 1)),
    },
  ].map((files) => addWorkerWithFiles(cluster, { 'same.csv': VERSIONS[0], ...files })),
);
fs.utimesSync(`${workers[1].root}/same.csv`, 1e9, 1e9);
const engine = await connect(cluster.address);
afterAll(() => engine.close().finally(() => server.close() ?? cluster.close()));

async function expectDisagreement(job, name) {
  const { message } = await job.then(
    (result) => expect.unreachable(`The job gave ${result}.`),
    (error) => error,
  );
  expect(message).toMatch(DISAGREEMENT);
  for (const part of [name, ...workers.map(({ id }) => id)]) expect(message).toContain(part);
  expect(message).not.toContain('secret');
}

describe.each(['stream', 'ranges'])('in the plan of %s', (plan) => {
  const count = (input) => engine.count(input, WINDOW, { plan });

  test('copies that differ only in their times agree', async () => {
    expect(await count('cluster://same.csv')).toBe(ROWS);
  });

  test.each(['other.csv', 'nearly.csv'])('data roots with different copies of %s fail the job', (name) =>
    expectDisagreement(count(`cluster://${name}`), `cluster://${name}`),
  );

  test.each([
    ['strong', true],
    ['none', true],
    ['weak', false],
  ])('a URL that changes fails the job, where the validator is %s and ranges are %s', async (validator, ranges) => {
    Object.assign(server, { validator, ranges });
    expect(await count(`${server.url}/same.csv`)).toBe(ROWS);
    const path = `/${plan}-${validator}.csv`;
    server.files[path] = changingAfter(ranges ? 2 : 1);
    const job = count(`${server.url}${path}?key=secret`);
    // A strong validator shows the change to the first worker itself.
    if (validator === 'strong') await expect(job).rejects.toThrow(`${server.url}${path} changed while the job ran`);
    else await expectDisagreement(job, `${server.url}${path}`);
  });
});

test('a file that is both inputs, and is opened by two workers, must be the same', async () => {
  await expectDisagreement(engine.count('cluster://tiny.csv', 'cluster://tiny.csv'), 'cluster://tiny.csv');
});

test('companions must agree too', async () => {
  await expectDisagreement(engine.count('cluster://a.shp', 'cluster://a.shp'), 'the .dbf of cluster://a.shp');
});

test("a URL's query is in no log, and leaves the record when the job ends", async () => {
  expect(await engine.count(`${server.url}/same.csv?key=secret`, WINDOW)).toBe(ROWS);
  const nats = await connectNats({ urls: cluster.nats.address });
  onTestFinished(() => nats.close());
  const [, id] = [...cluster.coordinator.log.matchAll(/"job":"([^"]+)"/g)].at(-1);
  const { record } = await jobRecordsOf(nats).get(id);
  expect(record.spec.left.source.url).toBe(`${server.url}/same.csv`);
  for (const { log } of [cluster.coordinator, ...workers]) expect(log).not.toContain('secret');
});

test('the blocks of a large file include its first and its last byte', async () => {
  const digestWith = async (at) =>
    (await sampleVersion(fileWith('a', Buffer.alloc(1e6).fill(1, at, at + 1)), 3)).digest;
  const digests = await Promise.all([0, 5e5, 1e6 - 1, 2e5, 8e5].map(digestWith));
  expect(new Set(digests).size).toBe(4);
});
