import { setTimeout } from 'node:timers/promises';
import type { Nats } from '../../../shared/nats/connection.js';
import { bytesIn, COUNTS, RECORDS, RESULTS, UPLOADS } from '../../../shared/nats/streams.js';

/** The page and the metrics are needed most when the store is in trouble, so they do not wait long for it. */
const PATIENCE_MILLISECONDS = 2000;

/** The bytes in one replica of the store. The records are those of jobs and uploads, the counts, and the lease. */
export type StoreUse = Record<'results' | 'uploads' | 'records', number>;

/** Gives nothing if JetStream does not answer. */
export async function storeUseOf(nats: Nats): Promise<StoreUse | undefined> {
  if (!nats.isConnected) return undefined;
  const use = Promise.all([RESULTS, UPLOADS, RECORDS, COUNTS].map((stream) => bytesIn(nats, stream))).then(
    ([results, uploads, records, counts]) => ({ results, uploads, records: records + counts }),
    () => undefined,
  );
  return Promise.race([use, setTimeout(PATIENCE_MILLISECONDS, undefined, { ref: false })]);
}
