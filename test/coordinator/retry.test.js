import { UnavailableError } from 'sweepjoin';
import { expect, test } from 'vitest';
import { withRetries } from '../../dist/coordinator/dispatch/retry.js';
import { Link } from '../../dist/shared/grpc/link.js';
import { fromStatus, toStatus } from '../../dist/shared/grpc/status.js';
import { startWire } from '../support/wire.js';

const { signal } = new AbortController();

/** The addresses of the workers that a job does without, after a task has failed twice in this way. */
async function leftOut(addresses, error) {
  const job = { roster: { workers: addresses.map((address) => ({ address })) }, unreachable: new Set(), retries: 0 };
  await withRetries(job, 'A task', signal, async () => job.retries < 2 && Promise.reject(error));
  return [...job.unreachable].map(({ address }) => address);
}

test('a job does without the worker that a peer cannot reach, whatever the message says', async () => {
  const wire = await startWire();
  const link = new Link('WorkerService', wire.address, {});
  const refused = await link.call('Release', {}).catch((error) => error);
  link.close();
  wire.close();
  const reported = fromStatus({ ...toStatus(refused), details: 'Other words.' }, 'the worker at peer:1', 'peer:1');
  expect(await leftOut(['peer:1', wire.address], reported)).toEqual([wire.address]);
});

test('a worker that answers is kept, even if a message has its address', async () => {
  const status = toStatus(new UnavailableError('JetStream cannot store "worker at peer:1: notes.csv".'));
  const reported = fromStatus(status, 'the worker at peer:1', 'peer:1');
  expect([await leftOut(['peer:1'], reported), reported.worker]).toEqual([[], 'peer:1']);
});
