// How the streams are made and configured.
import { setTimeout } from 'node:timers/promises';
import { DiscardPolicy, StorageType, type StreamConfig } from 'nats';
import { StorageError, UnavailableError } from '../errors.js';
import { type Nats, REQUEST_MILLISECONDS, StoreFull, unless } from './connection.js';
import { bytesIn, COUNTS, RECORDS, RECORDS_BUCKET, RESULTS, type Stream, UPLOADS } from './streams.js';

export interface StoreOptions {
  /** By default, what the streams have, or one. */
  replicas?: number;
  /** The most that results may take, and that uploads may. By default, what the server allows. */
  maxBytes?: number;
}

const STREAM_NOT_FOUND = 10059;

/** A JetStream of several nodes takes a few seconds to choose its leader. */
const SET_UP_MILLISECONDS = 30_000;

const UNLIMITED_REPLICAS =
  'Give --max-store, under half of max_file_store. JetStream nodes that pass that limit stop, and can free nothing.';

/** Only results have a limit, since JetStream reserves each stream's. The coordinator counts uploads itself. */
const SETTINGS: [Stream, Partial<StreamConfig>][] = [
  [UPLOADS, { max_bytes: -1, discard: DiscardPolicy.New }],
  [COUNTS, { max_msgs_per_subject: 1 }],
  [RESULTS, { discard: DiscardPolicy.New }],
];

/**
 * Makes the streams that are missing, and leaves the others as they are. nats-server 2.9 starts without a stream whose
 * limit it can no longer reserve. Made again with no limit, that stream finds its messages on the disk.
 */
export function makeStreams(nats: Nats, { replicas = 1 }: StoreOptions): Promise<void> {
  return onceElected(nats, async (connection) => {
    const { streams } = await connection.jetstreamManager({ timeout: REQUEST_MILLISECONDS });
    await connection.jetstream().views.kv(RECORDS_BUCKET, { replicas, history: 1 });
    for (const [{ name, prefix }, own] of SETTINGS) {
      const config = { name, subjects: [`${prefix}.>`], num_replicas: replicas, allow_direct: true, ...own };
      const found = await streams.info(name).catch(unless(STREAM_NOT_FOUND));
      if (!found) await streams.add({ storage: StorageType.File, ...config });
    }
  });
}

/** Resolves with a warning, if there is one. A limit that does not fit is an error only if no results depend on this start. */
export async function configureStreams(
  nats: Nats,
  { replicas, maxBytes = -1 }: StoreOptions,
): Promise<string | undefined> {
  const update = ({ name }: Stream, change: Partial<StreamConfig>): Promise<void> =>
    onceElected(nats, async (connection) => {
      const { streams } = await connection.jetstreamManager({ checkAPI: false, timeout: REQUEST_MILLISECONDS });
      await streams.update(name, change);
    });
  const copies = replicas === undefined ? {} : { num_replicas: replicas };
  for (const [stream, own] of SETTINGS) await update(stream, { ...own, ...copies });
  await update(RECORDS, copies);
  try {
    await update(RESULTS, { max_bytes: maxBytes });
  } catch (error) {
    if (!(error instanceof StoreFull)) throw error;
    const problem = 'JetStream has room for less than --max-store. Lower that, or raise its max_file_store.';
    if ((await bytesIn(nats, RESULTS)) > 0) return problem;
    throw new StorageError(problem);
  }
  return maxBytes < 0 && (replicas ?? 1) > 1 ? UNLIMITED_REPLICAS : undefined;
}

async function onceElected(nats: Nats, action: (connection: Nats['connection']) => Promise<void>): Promise<void> {
  for (const deadline = performance.now() + SET_UP_MILLISECONDS; ; await setTimeout(500)) {
    try {
      return await nats.request(action);
    } catch (error) {
      if (!nats.connection.info?.cluster || !(error instanceof UnavailableError) || performance.now() > deadline)
        throw error;
    }
  }
}
