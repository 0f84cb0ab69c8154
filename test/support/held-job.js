// A cluster with a job that can be held in the middle of its join. All is closed when the test ends.
import { connect as connectNats } from 'nats';
import { onTestFinished } from 'vitest';
import { nestedLoop, scattered } from './boxes.js';
import { startCluster } from './cluster.js';
import { publicClient } from './grpc-client.js';
import { startWire } from './wire.js';

export const boxes = scattered(12_000, 0.02, 1);
export const expected = nestedLoop(boxes);

export async function setUp(options) {
  const cluster = await startCluster({ coordinator: ['--heartbeat', '0.3s'], ...options });
  onTestFinished(cluster.close);
  for (let part = 0; part < 8; part++) cluster.put(`a/${part}.f64`, boxes.subarray(6000 * part, 6000 * (part + 1)));
  return cluster;
}

export function clientOf(address) {
  const client = publicClient(address);
  onTestFinished(() => client.stub.close());
  return client;
}

export const submit = (client) => client.call('SubmitJoin', { left: { clusterPath: 'a' } });

/** A worker whose results can be held up. */
export async function addHeldWorker(cluster, ...flags) {
  const wire = await startWire(cluster.nats.address);
  onTestFinished(wire.close);
  const worker = await cluster.addWorker('--nats', wire.address, ...flags);
  wire.cut('silence');
  return { worker, wire };
}

export async function withNats(cluster, action) {
  const nats = await connectNats({ servers: cluster.nats.address });
  return action(nats).finally(() => nats.close());
}

export const withStreams = (cluster, action) =>
  withNats(cluster, async (nats) => action((await nats.jetstreamManager()).streams));

export const withRecords = (cluster, action) =>
  withNats(cluster, async (nats) => action(await nats.jetstream().views.kv('sweepjoin')));

export const recordOf = (cluster, { jobId }) =>
  withRecords(cluster, async (records) => (await records.get(`job.${jobId}`)).json());
