import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { status } from '@grpc/grpc-js';
import { protoPath } from 'grpc-health-check';
import { afterAll, expect, test } from 'vitest';
import { difference, nestedLoop, pile, sortedPairs } from '../support/boxes.js';
import { startCluster } from '../support/cluster.js';
import { ROOT, sweepjoin } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { callOn, pairsOf, publicClient, stubOf } from '../support/grpc-client.js';

const cluster = await startCluster({ coordinator: ['--max-jobs', '1'] });
const { stub, call, finished, batches, upload } = publicClient(cluster.address);
afterAll(() => cluster.close().finally(() => stub.close()));

const inline = (...boxes) => ({
  boxes: { boxes: boxes.map(([xmin, ymin, xmax, ymax]) => ({ xmin, ymin, xmax, ymax })) },
});
const small = { left: inline([0, 0, 1, 1], [5, 5, 6, 6]), right: inline([6, 6, 7, 7]) };
const endless = { left: { clusterPath: cluster.put('endless.f64', pile(1_000_000)) }, output: 'OUTPUT_COUNT' };

test('a few boxes can be sent inline', async () => {
  const job = await call('SubmitJoin', small);
  expect(pairsOf(await batches(job))).toEqual([{ left: Uint32Array.of(1), right: Uint32Array.of(0) }]);
  expect(await finished(job)).toMatchObject({
    state: 'JOB_STATE_SUCCEEDED',
    stats: { pairs: 1, leftRows: 2, rightRows: 1 },
  });
});

test('the cells of joined rows are as the .proto says', async () => {
  const { uploadId, size } = await upload(
    { name: 'a.csv', data: Buffer.from('id,no,x,y\nhi') },
    { data: Buffer.from(',,6,6\n') },
  );
  expect(size).toBe(18);
  const request = {
    ...small,
    left: { uploads: { uploadIds: [uploadId] } },
    output: 'OUTPUT_ROWS',
    select: ['id', 'no', 'xmax'],
  };
  const [batch] = await batches(await call('SubmitJoin', request));
  expect(batch.columns).toEqual(['id', 'no', 'xmax']);
  expect([...batch.cells]).toEqual([
    2 * 8 + 1,
    ...Buffer.from('hi'),
    0,
    8 * 8 + 2,
    ...new Uint8Array(Float64Array.of(7).buffer),
  ]);
  expect(batch.cellEnds.readUInt32LE()).toBe(13);
});

test('a submit can be repeated, but its request id not used for another join', async () => {
  const request = { ...small, requestId: 'once only' };
  const jobs = await Promise.all([1, 2, 3].map(() => call('SubmitJoin', request)));
  await finished(jobs[0]);
  jobs.push(await call('SubmitJoin', request));
  expect(new Set(jobs.map(({ jobId }) => jobId)).size).toBe(1);
  expect(
    cluster.coordinator.log.split('\n').filter((line) => line.includes(jobs[0].jobId) && line.includes('started')),
  ).toHaveLength(1);
  await expect(call('SubmitJoin', { ...request, right: small.left })).rejects.toMatchObject({
    code: status.ALREADY_EXISTS,
  });
});

test('results wait for an absent client, and go on from any cursor', async () => {
  const job = await call('SubmitJoin', { left: { clusterPath: cluster.put('pile.f64', pile(900)) }, partitions: 3 });
  await finished(job);
  const all = await batches(job);
  expect(all.length).toBeGreaterThan(3);
  expect(difference(await sortedPairs(pairsOf(all)), nestedLoop(pile(900)))).toBeUndefined();
  for (const [i, { cursor }] of all.entries()) {
    const rest = await batches(job, cursor);
    expect(rest.map((batch) => batch.cursor)).toEqual(all.slice(i + 1).map((batch) => batch.cursor));
    expect(rest.every(({ right }, j) => right.equals(all[i + 1 + j].right))).toBe(true);
  }
  await expect(batches(job, 'nonsense')).rejects.toMatchObject({ code: status.INVALID_ARGUMENT });
  await call('DiscardResults', job);
  await expect(batches(job)).rejects.toMatchObject({ code: status.FAILED_PRECONDITION });
});

test('jobs beyond the limit queue, and can be cancelled waiting or running', async () => {
  const [running, waiting, last] = [
    await call('SubmitJoin', endless),
    await call('SubmitJoin', endless),
    await call('SubmitJoin', small),
  ];
  expect((await call('GetJob', last)).state).toBe('JOB_STATE_QUEUED');
  await expect(call('DiscardResults', running)).rejects.toMatchObject({ code: status.FAILED_PRECONDITION });
  for (const job of [waiting, running]) expect((await call('CancelJob', job)).state).toBe('JOB_STATE_CANCELLED');
  await expect(batches(running)).rejects.toMatchObject({ code: status.CANCELLED });
  expect((await finished(last)).stats.pairs).toBe(1);
  expect((await call('CancelJob', last)).state).toBe('JOB_STATE_SUCCEEDED');

  const page = await call('ListJobs', { pageSize: 2 });
  const next = await call('ListJobs', { pageSize: 1, pageToken: page.nextPageToken });
  expect([...page.jobs, ...next.jobs].map(({ jobId }) => jobId)).toEqual(
    [last, waiting, running].map(({ jobId }) => jobId),
  );
});

test.each([
  ['SubmitJoin', {}, 'INVALID_ARGUMENT'],
  ['SubmitJoin', { ...small, predicate: 99 }, 'INVALID_ARGUMENT'],
  ['SubmitJoin', { ...small, partitions: 2 ** 31 }, 'INVALID_ARGUMENT'],
  ['SubmitJoin', { left: { uploads: { uploadIds: ['>'] } } }, 'NOT_FOUND'],
  ['GetJob', { jobId: '*' }, 'NOT_FOUND'],
  ['CancelJob', { jobId: 'abc' }, 'NOT_FOUND'],
  ['DeleteUpload', { uploadId: '>' }, 'NOT_FOUND'],
])('%s of %j is %s', (method, request, code) =>
  expect(call(method, request)).rejects.toMatchObject({ code: status[code] }),
);

test('bad data fails the job, and its results end with the same cause', async () => {
  const job = await call('SubmitJoin', { left: inline([2, 0, 1, 1]) });
  expect((await finished(job)).failure).toEqual({
    code: 'BAD_INPUT',
    message: expect.stringMatching(/reversed/),
    worker: expect.toBeOneOf(cluster.workers.map(({ address }) => address)),
  });
  await expect(batches(job)).rejects.toMatchObject({
    code: status.INVALID_ARGUMENT,
    details: expect.stringMatching(/reversed/),
  });
  await expect(upload({ data: Buffer.from('no name') })).rejects.toMatchObject({ code: status.INVALID_ARGUMENT });
});

test('both servers answer health and reflection', async () => {
  for (const [address, service] of [
    [cluster.address, 'JoinService'],
    [cluster.workers[0].address, 'WorkerService'],
  ]) {
    const health = stubOf(protoPath, 'grpc.health.v1.Health', address);
    expect(await callOn(health, 'Check', { service: `sweepjoin.v1.${service}` })).toEqual({ status: 'SERVING' });
    const file = `${ROOT}/node_modules/@grpc/reflection/build/proto/grpc/reflection/v1/reflection.proto`;
    const reflection = stubOf(file, 'grpc.reflection.v1.ServerReflection', address);
    const asking = reflection.ServerReflectionInfo().end({ listServices: '' });
    const [{ listServicesResponse }] = await once(asking, 'data');
    expect(listServicesResponse.service).toContainEqual({ name: `sweepjoin.v1.${service}` });
    for (const client of [health, reflection]) client.close();
  }
});

test('a detached job is listed, shown, read, discarded and cancelled from the command line', async () => {
  const run = (args) => sweepjoin(args, { cwd: `${ROOT}/examples`, env: { SWEEPJOIN_COORDINATOR: cluster.address } });
  const detach = async (args) => (await run(`join ${args} --detach --coordinator ${cluster.address}`)).stdout.trim();
  const id = await detach('shops.csv districts.csv');
  expect((await run(`jobs results ${id}`)).stdout).toBe((await run('join shops.csv districts.csv')).stdout);
  expect((await run('jobs list')).lines[1]).toMatch(new RegExp(`^${id} +succeeded .* 4 +shops.csv x districts.csv$`));
  expect(JSON.parse((await run(`jobs show ${id}`)).stdout)).toMatchObject({
    id,
    state: 'succeeded',
    stats: { pairs: 4 },
  });
  await run(`jobs discard ${id}`);
  expect(await run(`jobs results ${id}`)).toMatchObject({ status: 2, stderr: expect.stringMatching(/discarded/) });
  expect((await run(`jobs cancel ${await detach('cluster://endless.f64 --count')}`)).stdout).toBe('cancelled\n');
});

// CI installs Debian's python3-grpcio and python3-grpc-tools, and never skips this.
const PYTHON = '/usr/bin/python3';
test.runIf(process.env.CI || spawnSync(PYTHON, ['-c', 'import grpc_tools']).status === 0)(
  'the Python client reads the right pairs',
  () => {
    const generated = folderWith()();
    const protoc = [
      '-m',
      'grpc_tools.protoc',
      '-I',
      'proto/sweepjoin/v1',
      `--python_out=${generated}`,
      `--grpc_python_out=${generated}`,
    ];
    execFileSync(PYTHON, [...protoc, 'sweepjoin.proto'], { cwd: ROOT });
    const args = ['examples/client.py', cluster.address, 'examples/shops.csv', 'examples/districts.csv'];
    const printed = execFileSync(PYTHON, args, { cwd: ROOT, env: { PYTHONPATH: generated }, encoding: 'utf8' });
    expect(printed.trim().split('\n').sort()).toEqual(['0,0', '1,0', '2,1', '3,2', 'left,right']);
  },
);
