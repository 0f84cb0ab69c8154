// A standby of coordinators with --advertise, which is all that the workers and clients here know of.
import { status } from '@grpc/grpc-js';
import { connect } from 'sweepjoin';
import { afterAll, expect, test } from 'vitest';
import { collect, nestedLoop, scattered } from '../support/boxes.js';
import { startCluster } from '../support/cluster.js';
import { until } from '../support/command.js';
import { publicClient } from '../support/grpc-client.js';

const cluster = await startCluster({ workers: 0, coordinator: ['--advertise', '127.0.0.1', '--heartbeat', '0.4s'] });
afterAll(cluster.close);
const standby = await cluster.addCoordinator();
const worker = await cluster.addWorker('--coordinator', standby.address);
const engine = await connect(standby.address);
const client = publicClient(standby.address);
afterAll(() => engine.close().finally(() => client.stub.close()));

const boxes = scattered(4000, 0.02, 1);
const countPairs = async () => (await collect(engine.pairs(boxes))).reduce((sum, { left }) => sum + left.length, 0);

test("it is ready, and shows the leader's page", async () => {
  expect(standby.log).toContain('as a standby');
  expect((await fetch(`${standby.url}/readyz`)).status).toBe(200);
  expect(await (await fetch(standby.url)).text()).toContain(worker.id);
  expect(await (await fetch(`${standby.url}/metrics`)).text()).toContain('sweepjoin_leader 0');
});

test('it passes on calls of every kind, and their failures as they are', async () => {
  expect(await countPairs()).toBe(nestedLoop(boxes).length);
  const megabytes = Array.from({ length: 24 }, () => ({ data: Buffer.alloc(2 ** 20) }));
  expect(await client.upload({ name: 'a.f64' }, ...megabytes)).toMatchObject({ size: 24 * 2 ** 20 });
  await expect(client.upload(...megabytes)).rejects.toMatchObject({ code: status.INVALID_ARGUMENT });
  await expect(client.call('GetJob', { jobId: 'none' })).rejects.toMatchObject({ code: status.NOT_FOUND });
  await expect(client.batches({ jobId: 'none' })).rejects.toMatchObject({ code: status.NOT_FOUND });
  await expect(engine.count('cluster://none.csv')).rejects.toMatchObject({ code: 'BAD_INPUT', worker: worker.address });
});

test('it ends the calls that a frozen leader holds, and serves them itself', async () => {
  cluster.coordinator.signal('SIGSTOP');
  const held = client.call('ListJobs', {}).catch((error) => error);
  expect(await countPairs()).toBe(nestedLoop(boxes).length);
  expect(await held).toMatchObject({ code: status.UNAVAILABLE });

  cluster.coordinator.signal('SIGCONT');
  await until(async () =>
    (await (await fetch(`${cluster.coordinator.url}/metrics`)).text()).includes('sweepjoin_leader 0'),
  );
  await until(async () => (await (await fetch(cluster.coordinator.url)).text()).includes(worker.address));
});
