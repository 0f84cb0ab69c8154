// What a release stored must open in every later one. These are frozen copies of each version: add, never edit.
import { connect, headers } from 'nats';
import { expect, onTestFinished, test } from 'vitest';
import { startCluster } from '../support/cluster.js';
import { sweepjoin } from '../support/command.js';

const A_LONG_TIME_AWAY = '2999-01-01T00:00:00.000Z';

const UPLOAD_1 = { version: 1, name: 'a.csv', createdAt: A_LONG_TIME_AWAY, size: 23 };
const UPLOAD_BYTES = 'id,x,y\np,1,1\nq,1,1\n,9,9';

/** The pair (0, 1), with the cells "p" and "q". */
const BATCH_1 = Buffer.from(
  '01000000 01000000 01000000 04000000 00000000 01000000 04000000 09700971'.replaceAll(' ', ''),
  'hex',
);

const LEASE_1 = { version: 1, epoch: 7, holder: '', place: 'main-host 0.0.0.0:7400' };

const QUEUED_1 = {
  version: 1,
  id: 'queued',
  state: 'queued',
  left: 'a.csv',
  createdAt: A_LONG_TIME_AWAY,
  requestDigest: '',
  spec: {
    left: { source: { kind: 'uploads', ids: ['u1'] } },
    output: 'rows',
    predicate: 'intersects',
    onBadRow: 'error',
    select: ['id_left', 'id_right'],
  },
  ownUploads: [],
  columns: [],
  warnings: [],
  commits: [],
  resultsDiscarded: false,
};

const SUCCEEDED_1 = {
  ...QUEUED_1,
  id: 'succeeded',
  state: 'succeeded',
  finishedAt: A_LONG_TIME_AWAY,
  columns: ['id_left', 'id_right'],
  plan: { cut: 'x', edges: [] },
  commits: [{ range: 0, attempt: 2, batches: 1, pairs: 1 }],
  stats: {
    pairs: 1,
    retries: 2,
    rows: { left: 3, right: 3 },
    skipped: 0,
    plan: { partition: 'x', partitions: 1, sweep: 'y', duplicates: 'reference-point', ranges: 1 },
    seconds: { scan: 1, plan: 1, join: 1, partition: 0.5, sweep: 0.5, total: 3 },
    workers: [{ id: 'w', rows: 3, pulled: 0, candidates: 1, pairs: 1 }],
  },
};

/** It was cut off after a commit, whose batch is not what this job gives. */
const RUNNING_1 = {
  ...QUEUED_1,
  id: 'running',
  state: 'running',
  epoch: 7,
  spec: { ...QUEUED_1.spec, select: ['id_right', 'id_left'], partitions: 2 },
  columns: ['id_right', 'id_left'],
  types: ['text', 'text'],
  plan: { cut: 'x', edges: [5], shares: [0.5, 0.5], wanted: 2, inputs: 'of another release' },
  commits: [{ range: 0, attempt: 2, batches: 1, pairs: 1 }],
};

const TYPED_1 = { ...SUCCEEDED_1, id: 'typed', types: ['decimal(9,2)', 'timestamp-ns'] };

/** The pair (0, 1), with the text "p" and the 16-bit integer 7. */
const BATCH_2 = Buffer.from(
  `AgAAAAEAAAABAAAAqAEAAAAAAAABAAAA/////7AAAAAUAAAAAAAAAAwAFAASABEADAAEAAwAAAAAAAAAAAAAABAAAAAAAQQACAAIAAAABAAIAAAA
  BAAAAAIAAABMAAAABAAAAMz///8QAAAAGAAAAAAAAgEcAAAAAAAAAAgADAAIAAcACAAAAAAAAAEQAAAAAQAAADEAAAAQABQAEAAPAA4ACAAAAAQA
  EAAAABAAAAAUAAAAAAAFARAAAAAAAAAABAAEAAQAAAABAAAAMAAAAP/////IAAAAFAAAAAAAAAAMABYAFAATAAwABAAMAAAAGAAAAAAAAAAUAAAA
  AAAAAwQACgAYAAwACAAEAAoAAAAUAAAAaAAAAAEAAAAAAAAAAAAAAAUAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAIAAAAAAAAAAgAAAAAAAAA
  AQAAAAAAAAAQAAAAAAAAAAAAAAAAAAAAEAAAAAAAAAACAAAAAAAAAAAAAAACAAAAAQAAAAAAAAAAAAAAAAAAAAEAAAAAAAAAAAAAAAAAAAAAAAAA
  AQAAAHAAAAAAAAAABwAAAAAAAAD/////AAAAAA==`,
  'base64',
);

const SUCCEEDED_2 = {
  ...SUCCEEDED_1,
  version: 2,
  id: 'second',
  types: [{ kind: 'text' }, { kind: 'int', bits: 16, signed: true }],
  ordered: true,
  stats: { ...SUCCEEDED_1.stats, plan: { ...SUCCEEDED_1.stats.plan, kind: 'stream', streamed: 'left' } },
};

const FAILED_2 = {
  ...QUEUED_1,
  version: 2,
  id: 'failed',
  state: 'failed',
  finishedAt: A_LONG_TIME_AWAY,
  failure: { code: 'BAD_INPUT', message: 'A row is bad.', worker: 'a-host:7401' },
};

const SKIPPING_2 = {
  ...SUCCEEDED_2,
  id: 'skipping',
  plan: { streamed: 'left', cut: 'x', edges: [], keepsGuide: true },
  stats: {
    ...SUCCEEDED_2.stats,
    unread: { left: { rows: 6, files: 1, share: 0.75 }, right: { rows: 0, files: 0, share: 0 } },
  },
};

const FETCHED_2 = { ...SUCCEEDED_2, id: 'fetched', stats: { ...SUCCEEDED_2.stats, fetchedBytes: 2 ** 40 } };

test('the lease, jobs, uploads and results of each version open, and only the committed attempt is read', async () => {
  const cluster = await startCluster({ workers: 1 });
  onTestFinished(cluster.close);
  await cluster.coordinator.stop();
  const nats = await connect({ servers: cluster.nats.address });
  const store = nats.jetstream();
  const labels = headers();
  labels.set('Sweepjoin-Batch', '0');
  labels.set('Sweepjoin-More', '0');
  await store.publish('$KV.sweepjoin.upload.u1', JSON.stringify(UPLOAD_1));
  await store.publish('$KV.sweepjoin.lease.coordinator', JSON.stringify(LEASE_1));
  await store.publish('sweepjoin.uploads.u1', UPLOAD_BYTES);
  for (const job of [QUEUED_1, SUCCEEDED_1, RUNNING_1, TYPED_1, SUCCEEDED_2, FAILED_2, SKIPPING_2, FETCHED_2])
    await store.publish(`$KV.sweepjoin.job.${job.id}`, JSON.stringify(job));
  for (const attempt of [1, 2, 3])
    await store.publish(`sweepjoin.results.succeeded.0.${attempt}`, BATCH_1, { headers: labels });
  await store.publish('sweepjoin.results.running.0.2', BATCH_1, { headers: labels });
  await store.publish('sweepjoin.results.second.0.2', BATCH_2, { headers: labels });
  await nats.close();

  await cluster.startCoordinator();
  for (const id of ['succeeded', 'queued']) {
    const { stdout, stderr } = await sweepjoin(`jobs results ${id} --coordinator ${cluster.address}`);
    expect(stdout, stderr).toBe('id_left,id_right\np,q\n');
  }
  const jobs = async (words) => (await sweepjoin(`jobs ${words} --coordinator ${cluster.address}`)).stdout;
  expect(JSON.parse(await jobs('show failed')).failure).toEqual(FAILED_2.failure);
  expect(await jobs('results running')).toBe('id_right,id_left\nq,p\n');
  expect(JSON.parse(await jobs('show typed'))).toMatchObject({
    types: TYPED_1.types,
    stats: { plan: { kind: 'ranges' } },
  });
  expect(JSON.parse(await jobs('show skipping')).stats.unread).toEqual(SKIPPING_2.stats.unread);
  expect(await jobs('results second')).toBe('id_left,id_right\np,7\n');
  expect(JSON.parse(await jobs('show second'))).toMatchObject({
    ordered: true,
    stats: { plan: SUCCEEDED_2.stats.plan, fetchedBytes: 0 },
  });
  expect(JSON.parse(await jobs('show fetched')).stats.fetchedBytes).toBe(2 ** 40);
});
