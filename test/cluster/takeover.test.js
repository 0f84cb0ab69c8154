// What the chaos run cannot show by results alone: who did which work, and who may commit.
import { connect as connectNats } from 'nats';
import { connect } from 'sweepjoin';
import { expect, onTestFinished, test } from 'vitest';
import { difference, nestedLoop, scattered, sortedPairs } from '../support/boxes.js';
import { loopbackHosts, startCluster } from '../support/cluster.js';
import { until } from '../support/command.js';
import { holdingsOf, runCrowd, storedBytes } from '../support/crowd.js';
import { pairsOf, publicClient } from '../support/grpc-client.js';
import { startWire } from '../support/wire.js';

const boxes = scattered(12_000, 0.02, 1);
const expected = nestedLoop(boxes);
const onLinux = test.runIf(process.platform === 'linux');

async function setUp(options) {
  const cluster = await startCluster({ coordinator: ['--heartbeat', '0.3s'], ...options });
  onTestFinished(cluster.close);
  for (let part = 0; part < 8; part++) cluster.put(`a/${part}.f64`, boxes.subarray(6000 * part, 6000 * (part + 1)));
  return cluster;
}

function clientOf(address) {
  const client = publicClient(address);
  onTestFinished(() => client.stub.close());
  return client;
}

/** A worker whose results can be held up, which keeps a job in the middle of its join. */
async function addHeldWorker(cluster, ...flags) {
  const wire = await startWire(cluster.nats.address);
  onTestFinished(wire.close);
  const worker = await cluster.addWorker('--nats', wire.address, ...flags);
  wire.cut('silence');
  return { worker, wire };
}

async function recordOf(cluster, { jobId }) {
  const nats = await connectNats({ servers: cluster.nats.address });
  const entry = await (await nats.jetstream().views.kv('sweepjoin')).get(`job.${jobId}`);
  await nats.close();
  return entry.json();
}

const submit = (client) => client.call('SubmitJoin', { left: { clusterPath: 'a' } });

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
  const ofEpoch = (own) => (commit) => Math.floor(commit.attempt / 1e6) === own;
  expect(epoch).toBe(2);
  expect(commits.filter(ofEpoch(1))).toEqual(taken.commits.filter(ofEpoch(1)));
  // Each attempt of the new leader was at a range that had no commit.
  expect(Math.max(...commits.map(({ attempt }) => attempt))).toBeLessThan(
    2e6 + commits.filter(ofEpoch(2)).length + (await client.finished(job)).stats.retries,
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
  const nats = await connectNats({ servers: cluster.nats.address });
  const { leader } = (await (await nats.jetstreamManager()).streams.info('SWEEPJOIN_RESULTS')).cluster;
  await nats.close();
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
