// A cluster must not stop for good because its leader has lost NATS, or because the store has no room.
import { status } from '@grpc/grpc-js';
import { connect } from 'sweepjoin';
import { expect, onTestFinished, test } from 'vitest';
import { pile, sortedPairs } from '../support/boxes.js';
import { until } from '../support/command.js';
import { storedCounts } from '../support/crowd.js';
import { clientOf, recordOf, setUp, withNats, withStreams } from '../support/held-job.js';
import { startWire } from '../support/wire.js';

const QUICK = ['--heartbeat', '0.15s'];
const limitOf = (megabytes) => `jetstream { max_file_store: ${megabytes}MB }`;

async function engineOf(...coordinators) {
  const engine = await connect(coordinators.map(({ address }) => address));
  onTestFinished(() => engine.close());
  return engine;
}

/** Leaves 4 MB of results. */
async function detach(cluster, client) {
  const job = await client.call('SubmitJoin', { left: { clusterPath: cluster.put('pile.f64', pile(1000)) } });
  await client.finished(job);
  return job;
}

const whenServed = (call) =>
  until(() => call().catch((error) => (error.code === status.UNAVAILABLE ? false : Promise.reject(error))), 20);

test('a leader that is cut off from NATS lets its workers go', async () => {
  const cluster = await setUp({ workers: 0, coordinator: QUICK });
  await cluster.coordinator.stop('SIGTERM');
  const wire = await startWire(cluster.nats.address);
  onTestFinished(wire.close);
  const leader = await cluster.addCoordinator(undefined, '--nats', wire.address);
  const worker = await cluster.addWorker('--coordinator', `${leader.address},${cluster.address}`);
  await cluster.startCoordinator();
  wire.cut('silence');
  await until(() => worker.log.includes(`"coordinator":"${cluster.address}"`), 20);
  expect(await (await engineOf(leader, cluster.coordinator)).count(pile(3))).toBe(3);
  await expect(clientOf(leader.address).call('ListJobs', {})).rejects.toThrow(/UNAVAILABLE.*NATS/);
});

test.each([
  ['its coordinator', false],
  ['a new coordinator', true],
])('a store that comes back over its limit is read and freed through %s', async (_, isNew) => {
  const cluster = await setUp({ workers: 1, coordinator: [...QUICK, '--max-store', '20MB'] });
  let client = clientOf(cluster.address);
  const jobs = [await detach(cluster, client), await detach(cluster, client)];
  const { uploadId } = await client.upload({ name: 'a.csv', data: Buffer.alloc(3e6) });
  if (isNew) await cluster.coordinator.stop();
  await cluster.nats.stop('SIGTERM');
  await cluster.startNats(0, limitOf(3));
  if (isNew) await cluster.startCoordinator();
  client = clientOf(cluster.address);

  expect((await whenServed(() => client.batches(jobs[0]))).length).toBeGreaterThan(0);
  expect((await whenServed(() => client.call('ListJobs', {}))).jobs).toHaveLength(2);
  await expect(whenServed(() => detach(cluster, client))).rejects.toThrow(/store is full/);
  // The store is still full after the first, and has no room to say that it was discarded.
  for (const job of jobs) {
    expect(await whenServed(() => client.call('DiscardResults', job))).toMatchObject({ resultsDiscarded: true });
    await expect(whenServed(() => client.batches(job))).rejects.toThrow(/were discarded/);
  }
  await whenServed(() => client.call('DeleteUpload', { uploadId }));
  expect(await sortedPairs((await engineOf(cluster.coordinator)).pairs(pile(3)))).toHaveLength(3);
  await until(async () => (await recordOf(cluster, jobs[0])).resultsDiscarded);
});

test('with no room for the lease, open jobs fail and the retention frees the store', async () => {
  const flags = [...QUICK];
  const cluster = await setUp({ workers: 1, coordinator: flags });
  await detach(cluster, clientOf(cluster.address));
  await cluster.workers[0].stop();
  const open = await clientOf(cluster.address).call('SubmitJoin', { left: { clusterPath: 'a' } });
  await cluster.coordinator.stop();
  // No record tells of these, as when a frozen worker wakes after its job's retention.
  await withNats(cluster, (nats) => nats.jetstream().publish('sweepjoin.results.gone.0.1', Buffer.alloc(10)));
  await cluster.nats.stop('SIGTERM');
  await cluster.startNats(0, limitOf(1));
  await cluster.startCoordinator();
  const { failure } = await whenServed(() => clientOf(cluster.address).finished(open));
  expect(failure.message).toMatch(/store is full/);

  await cluster.coordinator.stop();
  flags.push('--retention', '0.2s');
  await cluster.startCoordinator();
  await until(() => cluster.coordinator.log.includes('this coordinator leads'), 20);
  await until(async () => (await storedCounts(cluster)).subjects === 1, 20);
});

test('--max-store is reserved once, and still limits uploads', async () => {
  const flags = ['--max-store', '6MB'];
  const cluster = await setUp({ workers: 0, coordinator: flags, natsConfig: limitOf(10) });
  const upload = () => clientOf(cluster.address).upload({ name: 'a.csv', data: Buffer.alloc(2.5e6) });
  const outcomes = await Promise.allSettled([upload(), upload(), upload()]);
  expect(outcomes.find(({ reason }) => reason).reason.message).toMatch(/store is full/);

  // An earlier release has reserved room for uploads.
  await cluster.coordinator.stop('SIGTERM');
  await withStreams(cluster, (streams) => streams.update('SWEEPJOIN_UPLOADS', { max_bytes: 4e6 }));
  flags[1] = '9MB';
  await cluster.startCoordinator();
  await cluster.coordinator.stop('SIGTERM');
  flags[1] = '11MB';
  await expect(cluster.startCoordinator()).rejects.toThrow(/less than --max-store/);
});
