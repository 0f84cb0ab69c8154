// Part files on a cluster: who may write where, and what lost workers and coordinators leave behind.
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { connect, createEngine } from 'sweepjoin';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startCluster } from '../support/cluster.js';
import { sweepjoin, until } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { addHeldWorker, clientOf, recordOf, withStreams } from '../support/held-job.js';
import { argumentsOf, JOINS, joinedText, layerFiles, partsInStore, partsOnDisk } from '../support/parts.js';
import { lacksS3Server, startS3Server } from '../support/s3-server.js';

const local = folderWith(layerFiles(), afterAll);
const store = lacksS3Server() ? undefined : await startS3Server();
const env = { ...store?.env };
const cluster = await startCluster({
  dataRoot: local(),
  coordinator: ['--heartbeat', '0.3s'],
  worker: ['--allow-output', `cluster://out/,${local('direct')},s3://data/out`],
  env,
});
const [engine, embedded] = await Promise.all([connect(cluster.address), createEngine({ threads: 1 })]);
afterAll(() =>
  Promise.all([engine.close(), embedded.close()]).then(() => Promise.all([cluster.close(), store?.stop()])),
);

const INPUTS = ['cluster://points', 'cluster://zones'];
let folders = 0;
const newFolder = () => `out/${folders++}/`;

async function expectedOf(join) {
  const { inputs, options } = argumentsOf(join, local);
  await embedded.write(...inputs, local('one.csv'), options);
  return fs.readFileSync(local('one.csv'), 'utf8');
}

/** As a client in another language would. */
const submit = (client, outputFolder, fields) =>
  client.call('SubmitJoin', {
    left: { clusterPath: 'points' },
    right: { clusterPath: 'zones' },
    outputFolder,
    outputFormat: 'csv',
    partSize: 20_000,
    ...fields,
  });

test.each(JOINS)('workers write the rows in order: %j', async (join) => {
  const { inputs, options } = argumentsOf(join, (name) => `cluster://${name}`);
  const folder = newFolder();
  await engine.write(...inputs, `cluster://${folder}`, { ...options, partSize: '20KB' });
  expect(joinedText(await partsOnDisk(local(folder)))).toBe(await expectedOf(join));
});

test('a job finishes its folder with no client, and no row goes through NATS', async () => {
  const lastResult = () =>
    withStreams(
      cluster,
      async (streams) => (await streams.info(await streams.find('sweepjoin.results.a'))).state.last_seq,
    );
  const [before, client, folder] = [await lastResult(), clientOf(cluster.address), newFolder()];
  const job = await client.finished(
    await submit(client, `cluster://${folder}`, { outputFormat: '', plan: 'PLAN_RANGES' }),
  );
  expect(job).toMatchObject({ state: 'JOB_STATE_SUCCEEDED', outputFolder: `cluster://${folder}`, geometry: {} });
  expect(await partsOnDisk(local(folder))).toHaveLength(job.stats.parts);
  expect(await engine.count(`cluster://${folder}`, new Float64Array([0, 0, 10, 10]))).toBe(job.stats.pairs);
  expect(await client.batches(job)).toEqual([]);
  expect(await lastResult()).toBe(before);
});

test('a detached job writes to a path that the workers share, and "jobs results" waits for it', async () => {
  const run = (...words) => sweepjoin([...words, '--coordinator', cluster.address], { cwd: local() });
  const { stdout } = await run('join', ...INPUTS, '-o', 'direct/a/', '--output-format', 'csv', '--detach');
  expect(await run('jobs', 'results', stdout.trim())).toMatchObject({ status: 0, stdout: '' });
  expect(joinedText(await partsOnDisk(local('direct/a')))).toBe(await expectedOf({}));
});

test('workers write nothing outside --allow-output', async () => {
  const elsewhere = folderWith();
  fs.mkdirSync(local('out'), { recursive: true });
  fs.symlinkSync(elsewhere(), local('out/link'));
  fs.symlinkSync(elsewhere('missing'), local('out/dangling'));
  const before = fs.readdirSync(local());
  for (const folder of [
    'cluster://outside/',
    'cluster://out/link/a/',
    elsewhere('a/'),
    's3://data/outside/',
    's3://other/out/',
  ])
    await expect(engine.write(...INPUTS, folder)).rejects.toThrow('may not write');
  await expect(engine.write(...INPUTS, 'cluster://out/dangling/')).rejects.toThrow('Cannot write');
  for (const folder of [
    'cluster://out/../a/',
    `cluster://${elsewhere()}`,
    `${local('direct')}/../a`,
    's3://data/out/../a/',
    'a/',
  ])
    await expect(submit(clientOf(cluster.address), folder)).rejects.toThrow('INVALID_ARGUMENT');
  expect(fs.readdirSync(elsewhere())).toEqual([]);
  expect(fs.readdirSync(local())).toEqual(before);
});

/** Starts a job that stops in the middle, since the counts of one worker do not get through. */
async function heldJob(plan) {
  const { worker, wire } = await addHeldWorker(cluster);
  onTestFinished(() => worker.stop());
  const [client, folder] = [clientOf(cluster.address), newFolder()];
  const job = await submit(client, `cluster://${folder}`, { plan });
  return { worker, wire, client, job, folder: local(folder) };
}

const stagedIn = (folder) =>
  fs.existsSync(folder)
    ? fs.readdirSync(folder, { recursive: true }).filter((name) => path.extname(name) === '.tmp')
    : [];

test('a job that is cancelled leaves nothing', async () => {
  const { client, job, folder } = await heldJob('PLAN_RANGES');
  await until(() => stagedIn(folder).length > 0);
  expect((await client.call('CancelJob', job)).state).toBe('JOB_STATE_CANCELLED');
  expect(fs.existsSync(folder)).toBe(false);
});

test('a new coordinator finishes the folder from the commits of the last', async () => {
  const { wire, job, folder } = await heldJob('PLAN_RANGES');
  await until(async () => (await recordOf(cluster, job)).commits.length > 0);
  await cluster.coordinator.stop();
  wire.mend();
  await cluster.startCoordinator();
  const { state, commits } = await until(async () => {
    const record = await recordOf(cluster, job);
    return record.finishedAt && record;
  });
  expect(state).toBe('succeeded');
  expect(new Set(commits.map(({ attempt }) => Math.floor(attempt / 1e9))).size).toBe(2);
  expect(joinedText(await partsOnDisk(folder))).toBe(await expectedOf({}));
});

describe.skipIf(!store)('in an object store', () => {
  /** Passes requests on to the store. `hold` may give a promise that one waits for. */
  const relay = { hold: undefined };
  const server = http.createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray().catch(() => []));
    const onAnswer = await relay.hold?.(request);
    const { method, headers } = request;
    http
      .request(store.url + request.url, { method, headers }, (answer) => {
        answer.pipe(response.writeHead(answer.statusCode, answer.headers));
        onAnswer?.();
      })
      .on('error', () => response.destroy())
      .end(body);
  });
  beforeAll(() => once(server.listen(0, '127.0.0.1'), 'listening'));
  afterAll(() => server.close().closeAllConnections());

  test('workers write the rows in order', async () => {
    const join = { plan: 'stream', how: 'full' };
    const prefix = `s3://data/${newFolder()}a b+c/`;
    await store.put(prefix, '');
    const write = () => engine.write(...INPUTS, prefix, { ...join, outputFormat: 'csv', partSize: '20KB' });
    await write();
    await expect(write()).rejects.toThrow('is not empty');
    await store.client.delete(prefix, new AbortController().signal);
    expect(joinedText(await partsInStore(store, prefix))).toBe(await expectedOf(join));
  });

  test('a worker that is frozen while it writes, and wakes after the job has ended, adds nothing', async () => {
    // Each new server gets the variables as they are then.
    env.AWS_ENDPOINT_URL = `http://127.0.0.1:${server.address().port}`;
    const worker = await cluster.addWorker();
    onTestFinished(() => worker.stop());
    const [client, prefix] = [clientOf(cluster.address), `s3://data/${newFolder()}`];
    const held = [];
    relay.hold = ({ method, url }) => {
      if (method !== 'PUT' || !/\/\d+-\d+-\d+\.tmp$/.test(url)) return undefined;
      worker.signal('SIGSTOP');
      return new Promise((release) => held.push(release));
    };
    const job = await client.finished(await submit(client, prefix, { plan: 'PLAN_RANGES' }));
    expect(job.state).toBe('JOB_STATE_SUCCEEDED');
    expect(held.length).toBeGreaterThan(0);
    const finished = await store.list(prefix);

    relay.hold = undefined;
    await Promise.all(held.map((release) => new Promise((answered) => release(answered))));
    const late = (await store.list(prefix)).filter((url) => !finished.includes(url));
    expect(late.length).toBeGreaterThan(0);
    for (const url of late) expect(url).toMatch(/\/_temporary-\w+\/[\d-]+\.tmp$/);
    worker.signal('SIGCONT');
    await until(async () => (await store.list(prefix)).length === finished.length);
    expect(joinedText(await partsInStore(store, prefix))).toBe(await expectedOf({}));
  });
});
