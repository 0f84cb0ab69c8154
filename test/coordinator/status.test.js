import { spawnSync } from 'node:child_process';
import { Metadata } from '@grpc/grpc-js';
import { chromium } from 'playwright-core';
import { connect } from 'sweepjoin';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { statusPage } from '../../dist/coordinator/server/status/status-page.js';
import { scattered } from '../support/boxes.js';
import { startCluster } from '../support/cluster.js';
import { lacks, sweepjoin, until } from '../support/command.js';
import { publicClient } from '../support/grpc-client.js';
import { startWire } from '../support/wire.js';

const token = 'open-sesame';
const cluster = await startCluster({
  workers: 1,
  worker: ['--http', '127.0.0.1:0', '--memory', '1GB'],
  coordinator: ['--heartbeat', '3s', '--max-store', '64MB'],
  env: { SWEEPJOIN_TOKEN: token },
});
const engine = await connect(cluster.address, { token });
afterAll(() => engine.close().finally(cluster.close));

const get = async ({ url }, path = '/') =>
  (await fetch(url + path, { headers: { authorization: `Bearer ${token}` } })).text();
const metricOf = async (name) =>
  Number((await get(cluster.coordinator, '/metrics')).split(`\nsweepjoin_${name} `)[1]?.split('\n')[0]);

const client = publicClient(cluster.address);
const metadata = new Metadata();
metadata.set('authorization', `Bearer ${token}`);
afterAll(() => client.stub.close());

test('the coordinator and a worker have metrics and probes', async () => {
  expect(await engine.count(Float64Array.of(0, 0, 1, 1, 1, 1, 2, 2))).toBe(1);
  const metricsOf = (server) => get(server, '/metrics');
  const lines = [
    'sweepjoin_leader 1',
    'sweepjoin_workers 1',
    'sweepjoin_jobs_finished_total{state="succeeded"} 1',
    'sweepjoin_results_total 1',
  ];
  expect((await metricsOf(cluster.coordinator)).split('\n')).toEqual(expect.arrayContaining(lines));
  expect(await metricsOf(cluster.workers[0])).toContain('sweepjoin_worker_tasks_total{task="join",outcome="done"} 1');
  expect((await fetch(`${cluster.workers[0].url}/readyz`)).status).toBe(200);
});

test("the page and the metrics have the store's use and the workers' memory", async () => {
  const before = await metricOf('store_used_bytes{kind="uploads"}');
  await new Promise((resolve) =>
    client.stub.Upload(metadata, resolve).end({ name: 'a.f64', data: Buffer.alloc(2.95 * 2 ** 20) }),
  );
  expect((await metricOf('store_used_bytes{kind="uploads"}')) - before).toBeCloseTo(2.95 * 2 ** 20, -5);
  expect(await metricOf('store_limit_bytes')).toBe(64 * 2 ** 20);
  expect(await metricOf('workers_memory_limit_bytes')).toBe(2 ** 30);
  for (const use of [/3MB of 64MB/, /B of 1GB/]) expect(await get(cluster.coordinator)).toMatch(use);
});

test('an error names its worker in the library, over gRPC, on the page and when printed', async () => {
  const { address } = cluster.workers[0];
  const bad = cluster.put('bad.csv', 'x,y\n1,2\n1,two\n');
  await expect(engine.count(bad)).rejects.toMatchObject({ code: 'BAD_INPUT', worker: address });
  const [{ jobId, failure }] = await new Promise((resolve) =>
    client.stub.ListJobs({}, metadata, (_, { jobs }) => resolve(jobs)),
  );
  expect(failure.worker).toBe(address);
  const refusal = await client.stub
    .StreamResults({ jobId }, metadata)
    .toArray()
    .catch((error) => error);
  expect(refusal.metadata.get('sweepjoin-worker')).toEqual([address]);
  expect(await get(cluster.coordinator)).toContain(`The worker was ${address}`);

  const run = (args) => sweepjoin(`${args} --coordinator ${cluster.address} --token ${token}`);
  expect(JSON.parse((await run(`jobs show ${jobId}`)).stdout).failure).toEqual(failure);
  expect((await run(`join ${bad} --count`)).stderr).toBe(`sweepjoin: ${failure.message}\nThe worker was ${address}.\n`);
  await expect(
    engine.count(Float64Array.of(0, 0, 1, 1), undefined, { leftWhere: 'none = 1' }),
  ).rejects.not.toHaveProperty('worker');
});

test.skipIf(lacks('grpcurl'))('reflection needs the token', () => {
  const list = (...flags) =>
    spawnSync('grpcurl', ['-plaintext', ...flags, cluster.address, 'list'], { encoding: 'utf8' });
  expect(list().stderr).toContain('The token is missing or wrong.');
  expect(list('-H', `authorization: Bearer ${token}`).stdout).toContain('JoinService');
});

test('no worker has the red of a failure, or the green of a success', () => {
  const workers = Array.from({ length: 12 }, (_, id) => ({ id: `w${id}`, memory: 1, usedMemory: 0 }));
  const colours = [...statusPage({ workers, jobs: [] }).body.matchAll(/fill="#(..)(..)(..)"/g)];
  expect(colours).toHaveLength(12);
  for (const [colour, ...parts] of colours) {
    const [red, green, blue] = parts.map((part) => Number.parseInt(part, 16));
    const hue = (Math.atan2(Math.sqrt(3) * (green - blue), 2 * red - green - blue) * 180) / Math.PI;
    expect(Math.abs(hue) > 40 && Math.abs(hue - 120) > 40, colour).toBe(true);
  }
});

test.skipIf(lacks('chromium'))("in Chromium, the page follows a job, and shows users' text as text", async () => {
  const browser = await chromium.launch({
    executablePath: '/usr/bin/chromium',
    args: ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ httpCredentials: { username: '', password: token } });
  const [asked, complaints] = [new Set(), []];
  page.on('request', (request) => asked.add(request.url())).on('console', (message) => complaints.push(message.text()));
  await page.goto(cluster.coordinator.url);

  // This worker's results are held up, which keeps the job running.
  const wire = await startWire(cluster.nats.address);
  onTestFinished(wire.close);
  const held = await cluster.addWorker('--nats', wire.address);
  wire.cut('silence');
  const name = `<img src=x onerror="document.title='run'">&amp;.f64`;
  const counting = engine.count(cluster.put(name, scattered(50_000, 0.001, 1)));
  const job = page.locator('article', { hasText: name });
  await job.locator('rect.committed').first().waitFor();
  expect(await job.locator('.state').textContent()).toMatch(/^join \d+%/);
  expect(await job.locator('rect.running title').allTextContents()).toContainEqual(expect.stringContaining(held.id));
  expect(await page.locator('table').textContent()).toContain(held.address);

  await until(async () => (await metricOf('workers_memory_used_bytes')) > 0);

  wire.mend();
  await counting;
  await job.locator('.succeeded').waitFor();
  expect(
    new Set(await job.locator('rect').evaluateAll((bars) => bars.map((bar) => bar.getAttribute('fill')))).size,
  ).toBe(2);
  expect([await page.title(), await page.locator('img').count()]).toEqual(['sweepjoin', 0]);
  expect([[...asked], complaints]).toEqual([[`${cluster.coordinator.url}/`], []]);

  await cluster.coordinator.stop();
  await page.locator('#stale').waitFor();
});
