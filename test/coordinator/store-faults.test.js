// A JetStream that loses what it had confirmed, as after a power loss, or that has no room.
import fs from 'node:fs';
import { status } from '@grpc/grpc-js';
import { StorageError } from 'sweepjoin';
import { expect, onTestFinished, test, vi } from 'vitest';
import { repairStore } from '../../dist/coordinator/server/repair-store.js';
import { connectNats } from '../../dist/shared/nats/connection.js';
import { RecordStore } from '../../dist/shared/nats/record-store.js';
import { difference, sortedPairs } from '../support/boxes.js';
import { until } from '../support/command.js';
import { pairsOf } from '../support/grpc-client.js';
import {
  addHeldWorker,
  clientOf,
  expected,
  recordOf,
  setUp,
  submit,
  withNats,
  withRecords,
  withStreams,
} from '../support/held-job.js';

const storeOf = (cluster) => `${cluster.folder}/nats-0.conf.store`;

/** Returns the way to bring the store back to this moment. */
function remember(cluster) {
  const copy = `${cluster.folder}/earlier`;
  cluster.nats.signal('SIGSTOP');
  fs.cpSync(storeOf(cluster), copy, { recursive: true });
  cluster.nats.signal('SIGCONT');
  return async () => {
    await cluster.nats.stop();
    fs.rmSync(storeOf(cluster), { recursive: true });
    fs.renameSync(copy, storeOf(cluster));
    await cluster.startNats();
  };
}

async function expectRight(client, job) {
  const batches = await until(() => client.batches(job).catch((error) => error.code !== status.UNAVAILABLE && [error]));
  expect(batches[0]).not.toBeInstanceOf(Error);
  expect(difference(await sortedPairs(pairsOf(batches)), expected)).toBeUndefined();
}

test.each([
  ['the lease', '0.3s'],
  ['a commit', '3s'],
])('a job whose commits are lost makes them again, when %s shows the loss', async (_, heartbeat) => {
  const cluster = await setUp({ workers: 0, coordinator: ['--heartbeat', heartbeat] });
  const client = clientOf(cluster.address);
  const job = await submit(client);
  await until(async () => (await recordOf(cluster, job)).state === 'running');
  const goBack = remember(cluster);
  const { wire } = await addHeldWorker(cluster);
  await until(async () => (await client.call('GetJob', job)).progress?.phase === 'join');
  await cluster.addWorker();
  const stream = client.stub.StreamResults(job);
  const { value: first } = await stream[Symbol.asyncIterator]().next();
  stream.on('error', () => {}).cancel();
  await goBack();
  wire.mend();
  await until(() => cluster.coordinator.log.includes('has lost writes'));
  await expectRight(client, job);
  await expect(client.batches(job, first.cursor)).rejects.toMatchObject({ code: status.DATA_LOSS });
});

test('a cursor is refused after a loss that brings its epoch round again', async () => {
  const cluster = await setUp({ workers: 0 });
  const client = clientOf(cluster.address);
  const job = await submit(client);
  await cluster.coordinator.stop();
  const goBack = remember(cluster);
  await cluster.startCoordinator();
  await cluster.addWorker();
  const earlier = await clientOf(cluster.address).batches(job);
  await cluster.coordinator.stop();
  await goBack();
  await cluster.startCoordinator();
  await expectRight(client, job);
  expect((await recordOf(cluster, job)).epoch).toBe(2);
  for (const { cursor } of earlier)
    await expect(client.batches(job, cursor)).rejects.toMatchObject({ code: status.DATA_LOSS });
});

test('a store that comes back empty is set up again, and results that are lost cannot be read', async () => {
  const cluster = await setUp({ workers: 1 });
  const client = clientOf(cluster.address);
  const forgotten = await submit(client);
  await cluster.nats.stop();
  fs.rmSync(storeOf(cluster), { recursive: true });
  await cluster.startNats();
  await until(() => /"epoch":2.*this coordinator leads/.test(cluster.coordinator.log));
  expect(cluster.coordinator.log).not.toMatch(/taken over/);
  await expect(client.call('GetJob', forgotten)).rejects.toMatchObject({ code: status.NOT_FOUND });
  const job = await submit(client);
  await expectRight(client, job);

  await withStreams(cluster, (streams) => streams.purge('SWEEPJOIN_RESULTS'));
  await expect(client.batches(job)).rejects.toMatchObject({ code: status.DATA_LOSS });
});

test('a new coordinator makes room in a store that the last one left full, and passes over a later record', async () => {
  const cluster = await setUp({ workers: 0, natsConfig: 'jetstream { max_file_store: 8MB }' });
  const client = clientOf(cluster.address);
  const job = await submit(client);
  await withRecords(cluster, (records) => records.put('job.0', '{"version":999}'));
  await cluster.coordinator.stop();
  const fill = async (nats) => {
    for (let i = 0; i < 40; i++)
      await nats.jetstream().publish(`sweepjoin.results.${job.jobId}.0.1000000000`, Buffer.alloc(500_000));
  };
  await expect(withNats(cluster, fill)).rejects.toThrow();
  await cluster.startCoordinator();
  expect(cluster.coordinator.log).toMatch(/store is full.*lease could not be taken/);
  await cluster.addWorker();
  await until(async () => (await recordOf(cluster, job)).state === 'succeeded');
  await expectRight(client, job);
  expect(cluster.coordinator.log).toMatch(/"job":"0".*later release.*passed over/);
});

/** Does what a standby does when the lease has run out and has no room, short of taking the lease. */
async function makeRoom(cluster) {
  const nats = await connectNats({ urls: cluster.nats.address });
  await repairStore(nats, new StorageError('The store is full.'), 2).finally(() => nats.close());
}

test('a live leader cannot commit what a standby has freed', async () => {
  const cluster = await setUp({ workers: 0, coordinator: ['--heartbeat', '1s'] });
  const { wire } = await addHeldWorker(cluster);
  const client = clientOf(cluster.address);
  const job = await submit(client);
  await until(async () => (await (await fetch(cluster.coordinator.url)).text()).includes('<rect class="running"'));
  cluster.coordinator.signal('SIGSTOP');
  wire.mend();
  await until(() => withStreams(cluster, async (streams) => (await streams.info('SWEEPJOIN_RESULTS')).state.messages));
  await makeRoom(cluster);
  cluster.coordinator.signal('SIGCONT');
  await expectRight(client, job);
});

test('a job fails if a range is committed just as a standby frees it', async () => {
  const cluster = await setUp({ workers: 1 });
  const client = clientOf(cluster.address);
  const job = await submit(client);
  await client.finished(job);
  const record = { ...(await recordOf(cluster, job)), state: 'running', commits: [] };
  const staleRead = vi.spyOn(RecordStore.prototype, 'get').mockResolvedValueOnce({ record });
  onTestFinished(() => staleRead.mockRestore());
  await makeRoom(cluster);
  expect(await client.call('GetJob', job)).toMatchObject({ failure: { message: 'The store is full.' } });
});

test('a job whose record outgrows a message fails for good', async () => {
  const cluster = await setUp({ workers: 1 });
  const names = Array.from({ length: 6000 }, (_, i) => `${'column'.repeat(20)}${i}`);
  const left = { clusterPath: cluster.put('wide.csv', `x,y,${names}\n1,1,${names.map(() => 0)}\n`) };
  const client = clientOf(cluster.address);
  const job = await client.call('SubmitJoin', { left, right: left, output: 'OUTPUT_ROWS' });
  expect((await client.finished(job)).failure.message).toMatch(/max_payload/);
  expect((await recordOf(cluster, job)).state).toBe('failed');
});

test('the store has the settings of the leader, and not of a standby', async () => {
  const cluster = await setUp({ workers: 0, coordinator: ['--max-store', '4MB'] });
  const limit = () =>
    withStreams(cluster, async (streams) => (await streams.info('SWEEPJOIN_RESULTS')).config.max_bytes);
  const first = await limit();
  await cluster.addCoordinator(undefined, '--max-store', '8MB');
  expect(await limit()).toBe(first);
  await cluster.coordinator.stop('SIGTERM');
  await until(async () => (await limit()) === 2 * first);
});
