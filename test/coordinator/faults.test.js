import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect, createEngine, MemoryError, StorageError, UnavailableError } from 'sweepjoin';
import { expect, onTestFinished, test } from 'vitest';
import { difference, nestedLoop, pile, scattered, sortedPairs } from '../support/boxes.js';
import { memoryOf, startCluster } from '../support/cluster.js';
import { sweepjoin, until } from '../support/command.js';
import { pairsOf, publicClient } from '../support/grpc-client.js';
import { startWire } from '../support/wire.js';

async function setUp(options) {
  const cluster = await startCluster(options);
  onTestFinished(cluster.close);
  const engine = await connect(cluster.address);
  const client = publicClient(cluster.address);
  onTestFinished(() => engine.close().finally(() => client.stub.close()));
  return { cluster, engine, client };
}

const [left, right] = [scattered(400_000, 0.002, 1), scattered(400_000, 0.002, 2)];
const embedded = await createEngine({ threads: 1 });
const expected = await sortedPairs(embedded.pairs(left, right)).finally(embedded.close);

function putInParts(cluster, name, boxes) {
  for (let part = 0; part < 20; part++)
    cluster.put(`${name}/${10 + part}.f64`, boxes.subarray(80_000 * part, 80_000 * (part + 1)));
  return `cluster://${name}`;
}

test('a worker that cannot be reached does not fail the jobs of the others', async () => {
  const { cluster, engine } = await setUp({ workers: 2 });
  const gone = cluster.workers[1].address;
  await cluster.workers[1].stop();
  await cluster.addWorker('--advertise', gone);
  expect(await engine.count(putInParts(cluster, 'left', left), putInParts(cluster, 'right', right))).toBe(
    expected.length,
  );
});

test('an input whose rows were reordered before a second scan fails the job', async () => {
  const { cluster, engine } = await setUp({ workers: 1 });
  const boxes = pile(500_000);
  const input = cluster.put('a.f64', boxes);
  let replaced;
  const onProgress = ({ pairs }) => {
    if (pairs === 0 || replaced) return;
    boxes.set([...boxes.subarray(8, 12), ...boxes.subarray(4, 8)], 4);
    cluster.put('a.f64', boxes);
    replaced = cluster.workers[0].stop().then(() => cluster.addWorker());
  };
  await expect(engine.count(input, undefined, { onProgress })).rejects.toThrow(/changed while the job ran/);
  await replaced;
});

test('a coordinator stops on request while nats-server is down', async () => {
  const { cluster, client } = await setUp({ workers: 1 });
  const job = await client.call('SubmitJoin', {
    left: { clusterPath: cluster.put('a.f64', pile(500_000)) },
    output: 'OUTPUT_COUNT',
  });
  await until(async () => (await client.call('GetJob', job)).progress?.pairs);
  await cluster.nats.stop();
  expect(await cluster.coordinator.stop('SIGTERM')).toBe(0);
});

test('a worker waits long for its coordinator, and logs only JSON', async () => {
  const { cluster, engine } = await setUp({ workers: 1 });
  await cluster.coordinator.stop('SIGTERM');
  // Long enough for more than ten tries, where Node warns of listeners that pile up.
  await sleep(3500);
  await cluster.startCoordinator();
  expect(await engine.count(pile(3))).toBe(3);
  for (const line of cluster.workers[0].log.split('\n').slice(0, -1)) expect(JSON.parse(line).name).toBe('worker');
});

test('a job waits for its first worker, and work follows the threads', async () => {
  const { cluster, engine } = await setUp({ workers: 0 });
  const early = engine.count(pile(3));
  const [weak, strong] = [await cluster.addWorker(), await cluster.addWorker('--threads', '3')];
  expect(await early).toBe(3);
  let workers;
  await engine.count(putInParts(cluster, 'left', left), undefined, { onStats: (stats) => ({ workers } = stats) });
  const rowsOf = (worker) => workers.find(({ id }) => id === worker.id).rows;
  expect(rowsOf(strong)).toBeGreaterThan(rowsOf(weak));
});

test.each([
  ['--max-store', { coordinator: ['--max-store', '4MB'] }],
  ["the server's own limit", { natsConfig: 'jetstream { max_file_store: 8MB }' }],
])('a store that is full by %s fails the job, and the next one runs', async (_, options) => {
  const { engine } = await setUp(options);
  for (const work of [() => sortedPairs(engine.pairs(pile(4000))), () => engine.count(left)]) {
    const error = await work().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(StorageError);
    expect(error.message).toMatch(/store is full/);
    expect(await sortedPairs(engine.pairs(pile(3)))).toHaveLength(3);
  }
});

test('of the jobs too big for the workers, only one whose rows lie in one stripe is refused', async () => {
  const { cluster, engine } = await setUp({ worker: ['--memory', '2MB'] });
  const inputs = [cluster.put('a.f64', left), cluster.put('b.f64', right)];
  expect(difference(await sortedPairs(engine.pairs(...inputs)), expected)).toBeUndefined();
  await expect(engine.count(cluster.put('pile.f64', new Float64Array(4 * 400_000)))).rejects.toThrow(MemoryError);
});

test('a job that others crowd out of memory waits for them, and holds up no small one', async () => {
  // The rows of the points take 31 MB, so one job on them fits and two never do.
  const { cluster, engine } = await setUp({ workers: 1, worker: ['--memory', '60MB'] });
  const [points, few] = [scattered(1_000_000, 0, 3), scattered(20, 0.01, 4)];
  const input = cluster.put('points.f64', points);
  const hog = new AbortController();
  let [isHeld, warning] = [false, undefined];
  const holding = engine.count(input, pile(10_000), {
    signal: hog.signal,
    onProgress: ({ pairs }) => (isHeld ||= pairs > 0),
  });
  await Promise.race([holding, until(() => isHeld)]);
  const crowded = sortedPairs(engine.pairs(input, few, { onWarning: (message) => (warning = message) }));
  await Promise.race([crowded, until(() => warning)]);
  expect(warning).toMatch(/Other jobs hold the workers' memory/);
  expect(await engine.count(pile(3))).toBe(3);
  hog.abort();
  await expect(holding).rejects.toMatchObject({ code: 'CANCELLED' });
  expect(difference(await crowded, nestedLoop(points, few))).toBeUndefined();
});

test('jobs that each fit in memory, but not together, are all right', async () => {
  const { cluster, engine } = await setUp({ worker: ['--memory', '36MB'] });
  const inputs = [putInParts(cluster, 'left', left), putInParts(cluster, 'right', right)];
  const jobs = Array.from({ length: 5 }, () => sortedPairs(engine.pairs(...inputs)));
  for (const pairs of await Promise.all(jobs)) expect(difference(pairs, expected)).toBeUndefined();
  expect(cluster.coordinator.log).toMatch(/goes on alone/);
});

test("a cancelled job's memory and files are freed", async () => {
  const { cluster, engine } = await setUp({ workers: 1 });
  const [worker] = cluster.workers;
  const before = memoryOf(worker, 'VmRSS');
  const controller = new AbortController();
  let during;
  const onProgress = ({ pairs }) => {
    if (pairs === 0) return;
    during ??= memoryOf(worker, 'VmRSS');
    controller.abort();
  };
  await expect(
    engine.count(cluster.put('a.f64', pile(4_000_000)), pile(100_000), {
      plan: 'ranges',
      signal: controller.signal,
      onProgress,
    }),
  ).rejects.toThrow(/cancelled/);
  expect(during - before).toBeGreaterThan(200e6);
  await until(() => memoryOf(worker, 'VmRSS') - before < (during - before) / 3);
  expect(fs.readdirSync(cluster.folder).filter((name) => name.startsWith('sweepjoin-job'))).toEqual([]);
});

test('finished jobs outlive the coordinator, and the retention then removes them', async () => {
  const flags = [];
  const { cluster, engine, client } = await setUp({ coordinator: flags });
  const job = await client.call('SubmitJoin', { left: { clusterPath: cluster.put('a.f64', pile(4)) } });
  const { uploadId } = await client.upload({ name: 'unused.csv' });
  await client.finished(job);
  const cut = await client.call('SubmitJoin', {
    left: { clusterPath: cluster.put('b.f64', pile(500_000)) },
    output: 'OUTPUT_COUNT',
  });
  await until(async () => (await client.call('GetJob', cut)).progress);
  await cluster.coordinator.stop();
  await cluster.startCoordinator();

  expect(await engine.count(pile(3))).toBe(3);
  await until(() => client.call('GetJob', job).catch(() => false));
  expect(await sortedPairs(pairsOf(await client.batches(job)))).toHaveLength(6);
  expect((await client.call('CancelJob', cut)).state).toBe('JOB_STATE_CANCELLED');

  expect(await cluster.coordinator.stop('SIGTERM')).toBe(0);
  flags.push('--retention', '0.2s');
  await cluster.startCoordinator();
  await until(() =>
    client.call('ListJobs', {}).then(
      ({ jobs }) => jobs.length === 0,
      () => false,
    ),
  );
  await until(() =>
    client.call('SubmitJoin', { left: { uploads: { uploadIds: [uploadId] } } }).then(
      () => false,
      ({ details }) => /no upload/.test(details),
    ),
  );
});

test('a client tries each coordinator of a list, and says so if none answers', async () => {
  const { cluster } = await setUp({ workers: 1 });
  const gone = cluster.workers[0].address;
  await cluster.workers[0].stop();
  await expect(connect(gone)).rejects.toThrow(UnavailableError);
  expect((await sweepjoin(`jobs list --coordinator ${gone},${cluster.address}`)).status).toBe(0);
  expect(await sweepjoin(`coordinator --nats ${gone}`)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/Check --nats/),
  });
  expect(await sweepjoin(`coordinator --nats ${gone} --listen 0.0.0.0:0`)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/SWEEPJOIN_TOKEN/),
  });
});

test('a worker that has lost NATS gets no tasks until it is back', async () => {
  const { cluster, engine } = await setUp({ workers: 1, coordinator: ['--heartbeat', '0.3s'] });
  const wire = await startWire(cluster.nats.address);
  onTestFinished(wire.close);
  const { id } = await cluster.addWorker('--nats', wire.address);
  const inputs = [putInParts(cluster, 'left', left), putInParts(cluster, 'right', right)];
  const join = async () => {
    let stats;
    expect(await engine.count(...inputs, { onStats: (given) => (stats = given) })).toBe(expected.length);
    return { retries: stats.retries, ...stats.workers.find((worker) => worker.id === id) };
  };
  wire.cut('reset');
  await until(() => cluster.coordinator.log.includes('a worker has lost NATS'));
  expect(await join()).toMatchObject({ retries: 0, rows: 0, pairs: 0 });
  wire.mend();
  await until(() => cluster.coordinator.log.includes('a worker has NATS again'));
  expect((await join()).pairs).toBeGreaterThan(0);
});
