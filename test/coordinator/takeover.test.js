// What the chaos run cannot show by results alone: who did which work, and who may commit.
import { once } from 'node:events';
import http from 'node:http';
import { connect, createEngine } from 'sweepjoin';
import { expect, onTestFinished, test } from 'vitest';
import { difference, scattered, sortedPairs } from '../support/boxes.js';
import { loopbackHosts } from '../support/cluster.js';
import { until } from '../support/command.js';
import { holdingsOf, runCrowd, storedBytes } from '../support/crowd.js';
import { pairsOf } from '../support/grpc-client.js';
import { addHeldWorker, boxes, clientOf, expected, recordOf, setUp, submit, withStreams } from '../support/held-job.js';
import { parquetOf } from '../support/stated-boxes.js';
import { startWire } from '../support/wire.js';

const onLinux = test.runIf(process.platform === 'linux');

test('a standby goes on from the commits of a frozen leader, which can then commit nothing', async () => {
  const cluster = await setUp({ workers: 0, coordinator: ['--heartbeat', '0.5s'] });
  const standby = await cluster.addCoordinator();
  expect(standby.log).toContain('as a standby');
  expect((await fetch(`${standby.url}/readyz`)).status).toBe(503);
  const both = ['--coordinator', `${cluster.address},${standby.address}`];
  const [{ wire }] = await Promise.all([addHeldWorker(cluster, ...both), cluster.addWorker(...both)]);
  const job = await submit(clientOf(cluster.address));
  await until(async () => (await recordOf(cluster, job)).commits.length > 0);
  cluster.coordinator.signal('SIGSTOP');
  // The held attempts now finish, and their answers wait for the old leader.
  wire.mend();
  await until(() => standby.log.includes('the job goes on'));
  const taken = await recordOf(cluster, job);
  cluster.coordinator.signal('SIGCONT');
  await until(() => cluster.coordinator.log.includes('another coordinator has taken over'));

  const client = clientOf(standby.address);
  expect(difference(await sortedPairs(pairsOf(await client.batches(job))), expected)).toBeUndefined();
  const { commits, epoch } = await recordOf(cluster, job);
  const ofEpoch = (own) => (commit) => Math.floor(commit.attempt / 1e9) === own;
  expect(epoch).toBe(2);
  expect(commits.filter(ofEpoch(1))).toEqual(taken.commits.filter(ofEpoch(1)));
  // Each attempt of the new leader was at a range that had no commit.
  expect(Math.max(...commits.filter(ofEpoch(2)).map(({ attempt }) => attempt % 1000))).toBeLessThan(
    commits.filter(ofEpoch(2)).length + (await client.finished(job)).stats.retries,
  );
  await expect(clientOf(cluster.address).call('GetJob', job)).rejects.toThrow(/UNAVAILABLE.*standby/);
});

test('an input that changes while the coordinator is away fails the job', async () => {
  const cluster = await setUp({ workers: 1, coordinator: [] });
  const { wire } = await addHeldWorker(cluster);
  const client = clientOf(cluster.address);
  const job = await submit(client);
  await until(async () => (await recordOf(cluster, job)).commits.length > 0);
  await cluster.coordinator.stop();
  cluster.put('a/0.f64', boxes.subarray(4, 6004));
  wire.mend();
  await cluster.startCoordinator();
  const { failure } = await until(() => client.finished(job).catch(() => false));
  expect(failure.message).toMatch(/input changed/);
});

test('a new coordinator skips the same rows as the one that planned the job', async () => {
  const cluster = await setUp({ workers: 0 });
  const { wire } = await addHeldWorker(cluster);
  const rows = Array.from({ length: 50 }, (_, x) => ({ shape: { coordinates: [x, 0] } }));
  cluster.put('sorted.parquet', parquetOf(rows, 'points'));
  for (const x of [7, 42]) cluster.put(`shops/${x}.csv`, `x,y\n${x},0\n`);
  const client = clientOf(cluster.address);
  const [left, right] = ['shops', 'sorted.parquet'].map((clusterPath) => ({ clusterPath }));
  const job = await client.call('SubmitJoin', { left, right, plan: 'stream' });
  await until(async () => (await recordOf(cluster, job)).plan?.keepsGuide);
  await cluster.coordinator.stop();
  wire.mend();
  await cluster.startCoordinator();
  const { failure, stats } = await until(() => client.finished(job).catch(() => false));
  expect(failure).toBeFalsy();
  expect([stats.pairs, stats.rightRows, stats.rightUnread.rows].map(Number)).toEqual([2, 50, 40]);
});

test('a job that only several workers have room for spills when a new coordinator has only the first', async () => {
  const cluster = await setUp({ workers: 0, worker: ['--memory', '64MB'] });
  const client = clientOf(cluster.address);
  const input = { clusterPath: cluster.put('large.f64', scattered(900_000, 0.0001, 3)) };
  const job = await client.call('SubmitJoin', { left: input, right: input, output: 'OUTPUT_COUNT' });
  await cluster.coordinator.stop();
  await cluster.startCoordinator();
  await cluster.addWorker();
  const { state, stats } = await client.finished(job);
  expect(state).toMatch(/SUCCEEDED/);
  expect(stats.spilledBytes).toBeGreaterThan(2 * 32 * 900_000);
  const embedded = await createEngine();
  onTestFinished(() => embedded.close());
  expect(stats.pairs).toBe(await embedded.count(`${cluster.root}/large.f64`, `${cluster.root}/large.f64`));
});

test("a download that is cut off with its worker's link to the coordinator starts again", async () => {
  const cluster = await setUp({ workers: 0 });
  const wire = await startWire(cluster.address);
  onTestFinished(wire.close);
  let requests = 0;
  const server = http.createServer((_, response) => {
    if (requests++ > 0) return response.end('x,y\n1,1\n1,1\n');
    response.write('x,y\n1,1\n');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const origin = `http://127.0.0.1:${server.address().port}/`;
  await cluster.addWorker('--coordinator', wire.address, '--allow-url', origin);
  const client = clientOf(cluster.address);
  const job = await client.call('SubmitJoin', { left: { url: `${origin}a.csv` } });
  await until(() => requests > 0);
  wire.cutNearEnd();
  const { failure, stats } = await client.finished(job);
  expect([failure, stats?.pairs]).toEqual([null, 1]);
});

test('a worker that comes late gets the work of one that straggles, and a drained one ends with status 0', async () => {
  const cluster = await setUp({ workers: 0 });
  const { worker: slow, wire } = await addHeldWorker(cluster);
  const client = clientOf(cluster.address);
  const job = await submit(client);
  await until(async () => (await client.call('GetJob', job)).progress?.phase === 'join');
  const late = await cluster.addWorker();
  const { stats } = await client.finished(job);
  expect(stats.workers.map(({ id, pairs }) => [id, pairs])).toEqual([
    [late.id, expected.length],
    [slow.id, 0],
  ]);
  expect(cluster.coordinator.log).toMatch(/is slow, and is also tried/);
  wire.mend();
  expect(await slow.stop('SIGTERM')).toBe(0);
  expect(cluster.coordinator.log).toMatch(/it has left/);
});

test('a second signal, of any kind, ends a draining worker at once', async () => {
  const cluster = await setUp({ workers: 0 });
  const { worker } = await addHeldWorker(cluster);
  const client = clientOf(cluster.address);
  const job = await submit(client);
  await until(async () => (await client.call('GetJob', job)).progress?.phase === 'join');
  worker.signal('SIGTERM');
  await until(() => worker.log.includes('draining'));
  expect(await worker.stop('SIGINT')).toBeNull();
});

onLinux('a job does without a worker whose link stays cut, though its heartbeats come', async () => {
  const cluster = await setUp({ workers: 1 });
  const own = await startWire(`${loopbackHosts()()}:7401`);
  onTestFinished(own.close);
  const { wire } = await addHeldWorker(cluster, '--listen', own.target, '--advertise', own.address);
  const client = clientOf(cluster.address);
  const job = await submit(client);
  await until(async () => (await client.call('GetJob', job)).progress?.phase === 'join');
  own.cut('reset');
  wire.mend();
  expect(difference(await sortedPairs(pairsOf(await client.batches(job))), expected)).toBeUndefined();
});

onLinux('killing one of three JetStream nodes in the middle of a job changes nothing', async () => {
  const cluster = await setUp({ natsCount: 3, coordinator: [] });
  const { leader } = (await withStreams(cluster, (streams) => streams.info('SWEEPJOIN_RESULTS'))).cluster;
  const engine = await connect(cluster.address);
  onTestFinished(() => engine.close());
  const many = scattered(200_000, 0.003, 2);
  const input = cluster.put('many.f64', many);
  const whole = await sortedPairs(engine.pairs(input));
  let killed;
  const onProgress = ({ pairs, fraction }) => {
    if (pairs > 0 && fraction < 1) killed ??= cluster.natsNodes[leader.slice(1)].stop();
  };
  expect(difference(await sortedPairs(engine.pairs(input, undefined, { onProgress })), whole)).toBeUndefined();
  expect(killed).toBeDefined();
});

onLinux('small jobs pass a large one, and leave nothing behind', async () => {
  const cluster = await setUp({ coordinator: ['--retention', '2s'] });
  const servers = [cluster.coordinator, ...cluster.workers];
  const before = servers.map(holdingsOf);
  const { beside } = await runCrowd(cluster, { clients: 10, jobsEach: 3, largeRows: 30_000 });
  expect(beside).toBeGreaterThan(0);
  await until(async () => (await storedBytes(cluster)) < 1000);
  // The coordinator keeps a link to each worker, and a worker for a while to its peer.
  await until(() => servers.every((server, i) => holdingsOf(server).sockets <= before[i].sockets + 3));
  expect(servers.map((server) => holdingsOf(server).threads)).toEqual(before.map(({ threads }) => threads));
});
