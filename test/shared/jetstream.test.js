// How the streams are written, read and freed when nats-server is slow, refuses, or is partly frozen.
import { spawnSync } from 'node:child_process';
import { afterAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { StoredJob } from '../../dist/coordinator/server/stored-job.js';
import { purgeJob, StoredOutput } from '../../dist/shared/nats/attempts.js';
import { connectNats } from '../../dist/shared/nats/connection.js';
import { purge } from '../../dist/shared/nats/purge.js';
import { RecordStore } from '../../dist/shared/nats/record-store.js';
import { RECORDS, RESULTS, subjectsOf } from '../../dist/shared/nats/streams.js';
import { UploadStore } from '../../dist/shared/nats/upload-store.js';
import { collect, random } from '../support/boxes.js';
import { natsProgram, startCluster } from '../support/cluster.js';
import { storedCounts } from '../support/crowd.js';
import { withStreams } from '../support/held-job.js';
import { PULL_EXPIRED, TOO_FAST } from '../support/nats-screen.js';
import { startWire } from '../support/wire.js';

const { signal } = new AbortController();
const canRefuse = !/v2\.(9|10)\./.test(spawnSync(natsProgram(), ['--version']).stdout);

/** Only the streams are left of it. */
async function startStore(options) {
  const cluster = await startCluster({ workers: 0, ...options });
  await cluster.coordinator.stop();
  return cluster;
}

const store = await startStore({ natsConfig: canRefuse ? 'jetstream { max_buffered_msgs: 1 }' : '' });
const wire = await startWire(store.nats.address, { toNats: true });
const nats = await connectNats({ urls: wire.address });
beforeEach(() => {
  wire.screen = undefined;
});
afterAll(() => nats.close().then(wire.close).finally(store.close));

const batchOf = (rows, number) => {
  const left = Uint32Array.from({ length: rows }, (_, row) => row + number);
  return { length: rows, left, right: left, columns: [] };
};

/** Stores batches of these sizes as an attempt does, and returns the way to check that they come back. */
async function keep(link, job, sizes) {
  const attempt = { job, range: 0, number: 1 };
  const output = new StoredOutput(link, attempt, signal);
  for (const [number, rows] of sizes.entries()) await output.keep('groups', batchOf(rows, number), signal);
  await output.finish({ pairs: 0 }, signal);
  return async () => {
    const batches = await collect(output.kept(attempt, 'groups', sizes.length));
    expect(batches.map(({ left }) => [left.length, left[0], left.at(-1)])).toEqual(
      sizes.map((rows, number) => [rows, number, number + rows - 1]),
    );
  };
}

test('an operation on a record is one request', async () => {
  const records = new RecordStore(nats, 'thing', 1);
  const asked = [];
  wire.screen = (subject) => void asked.push(subject);
  const revision = await records.put('a', { version: 1 }, 0);
  expect(await records.put('a', { version: 1 }, 0)).toBeUndefined();
  expect(await records.get('a')).toEqual({ record: { version: 1 }, revision });
  expect(await records.get('b')).toBeUndefined();
  expect(asked).toHaveLength(4);
});

test('a job does not build on a record that has lost one of its commits', async () => {
  const records = new RecordStore(nats, 'job', 2);
  const record = { version: 2, id: 'overwritten', state: 'running', epoch: 1, commits: [] };
  const term = new AbortController();
  const keeper = { records, nats, epoch: 1, signal: term.signal, endTerm: (why) => term.abort(new Error(why)) };
  const job = new StoredJob({ record, revision: await records.put(record.id, record, 0) }, keeper);
  await job.commit({ range: 0, attempt: 1 });
  await records.put(record.id, record, (await records.get(record.id)).revision);
  await expect(job.commit({ range: 1, attempt: 2 })).rejects.toThrow(/has lost writes/);
});

test('a record is removed though the file that it was first in is gone', async () => {
  const records = new RecordStore(nats, 'moved', 1);
  const first = await records.put('a', { version: 1 }, 0);
  const filler = { version: 1, text: 'x'.repeat(900_000) };
  // The records' files take 4 MB each. All that was in the first is then replaced or removed.
  for (let i = 0, revision = 0; i < 6; i++) revision = await records.put('filler', filler, revision);
  for (const subject of await subjectsOf(nats, RECORDS, '>'))
    if (!subject.startsWith('moved.')) await purge(nats, RECORDS, subject);
  await records.put('a', { version: 1 }, first);
  await records.remove('a');
  expect(await records.ids()).toEqual(['filler']);
});

test('what was handed over is stored, though the step that made it has ended', async () => {
  const attempt = { job: 'ended', range: 0, number: 1 };
  const output = new StoredOutput(nats, attempt, signal);
  const step = new AbortController();
  await output.keep('groups', batchOf(1_000_000, 0), step.signal);
  step.abort();
  await output.finish({ pairs: 0 }, signal);
  expect((await collect(output.kept(attempt, 'groups', 1)))[0].left).toHaveLength(1_000_000);
});

test.each([3, 300])('a purge of %i messages leaves none, though its pulls expire early', async (count) => {
  const before = await storedCounts(store);
  await keep(nats, `purged${count}`, Array(count).fill(1));
  let pulls = 0;
  wire.screen = (subject) => subject.includes('.MSG.NEXT.') && pulls++ < 2 && PULL_EXPIRED;
  await purgeJob(nats, `purged${count}`);
  expect(await storedCounts(store)).toEqual(before);
});

test('messages that are refused as too fast are sent again, and keep their order', async () => {
  const next = random(1);
  let refused = 0;
  wire.screen = (subject) => !subject.startsWith('$JS') && (next() < 0.25 || refused === 0) && ++refused && TOO_FAST;
  const check = await keep(nats, 'slowed', [...Array(30).fill(10), ...Array(5).fill(200_000), 5]);
  await check();
  const uploads = new UploadStore(nats);
  const { id, size } = await uploads.store(
    'a.csv',
    [...'abcdefghijkl'].map((letter) => Buffer.from(letter)),
  );
  expect(Buffer.concat(await collect(uploads.read(id, size))).toString()).toBe('abcdefghijkl');
  expect(refused).toBeGreaterThan(10);
});

test.runIf(canRefuse)('attempts slow down for a server that buffers one message', async () => {
  const direct = await connectNats({ urls: store.nats.address });
  onTestFinished(() => direct.close());
  const checks = await Promise.all([0, 1, 2, 3].map((job) => keep(direct, `fast${job}`, Array(100).fill(10))));
  for (const check of checks) await check();
  expect(store.nats.log).toMatch(/excessive stream ingest rate/);
});

test.runIf(process.platform === 'linux')(
  'results are read and freed while one of three replicas is frozen',
  async () => {
    const three = await startStore({ natsCount: 3 });
    onTestFinished(three.close);
    const { leader, replicas } = (await withStreams(three, (streams) => streams.info('SWEEPJOIN_RESULTS'))).cluster;
    const nodeOf = (name) => three.natsNodes[name.slice(1)];
    const link = await connectNats({ urls: nodeOf(leader).address });
    onTestFinished(() => link.close());
    const check = await keep(link, 'frozen', Array(100).fill(10));
    nodeOf(replicas[0].name).signal('SIGSTOP');
    await check();
    await purge(link, RESULTS, 'frozen.>');
    expect(await subjectsOf(link, RESULTS, '>')).toEqual([]);
  },
);
