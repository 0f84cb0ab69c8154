// What sweepjoin keeps in JetStream, and how a stream's subject is read.
import { setTimeout } from 'node:timers/promises';
import { AckPolicy, DiscardPolicy, type Msg, type MsgHdrs, nanos, StorageType, type StreamConfig } from 'nats';
import { messageOf, UnavailableError } from '../errors.js';
import { apiErrorOf, type Nats, REQUEST_MILLISECONDS } from './connection.js';

export interface Stream {
  name: string;
  /** The start of all its subjects. */
  prefix: string;
}

export const RESULTS: Stream = { name: 'SWEEPJOIN_RESULTS', prefix: 'sweepjoin.results' };
export const COUNTS: Stream = { name: 'SWEEPJOIN_COUNTS', prefix: 'sweepjoin.counts' };
export const UPLOADS: Stream = { name: 'SWEEPJOIN_UPLOADS', prefix: 'sweepjoin.uploads' };
export const RECORDS_BUCKET = 'sweepjoin';

/** A server takes 1 MiB by default, headers included. */
export const MESSAGE_BYTES = 768 * 1024;

const STREAM_NOT_FOUND = 10059;

export interface StoreOptions {
  replicas: number;
  /** The most that results may take, and that uploads may. By default, what the server allows. */
  maxBytes?: number;
}

/** A JetStream of several nodes takes a few seconds to choose its leader. */
const SET_UP_MILLISECONDS = 30_000;

/** Makes the streams, or brings their settings up to date. */
export async function setUpStreams(nats: Nats, options: StoreOptions): Promise<void> {
  for (const deadline = performance.now() + SET_UP_MILLISECONDS; ; await setTimeout(500)) {
    try {
      return await trySetUp(nats, options);
    } catch (error) {
      if (!nats.connection.info?.cluster || !(error instanceof UnavailableError) || performance.now() > deadline)
        throw error;
    }
  }
}

async function trySetUp(nats: Nats, { replicas, maxBytes = -1 }: StoreOptions): Promise<void> {
  const bulk = { max_bytes: maxBytes, discard: DiscardPolicy.New };
  const settings: [Stream, Partial<StreamConfig>][] = [
    [RESULTS, bulk],
    [UPLOADS, bulk],
    [COUNTS, { max_msgs_per_subject: 1 }],
  ];
  await nats.request(async (connection) => {
    const { streams } = await connection.jetstreamManager({ timeout: REQUEST_MILLISECONDS });
    for (const [{ name, prefix }, own] of settings) {
      const config = { subjects: [`${prefix}.>`], num_replicas: replicas, allow_direct: true, ...own };
      await streams.update(name, config).catch((error) => {
        if (apiErrorOf(error) !== STREAM_NOT_FOUND) throw error;
        return streams.add({ name, storage: StorageType.File, ...config });
      });
    }
    await connection.jetstream().views.kv(RECORDS_BUCKET, { replicas, history: 1 });
    await streams.update(`KV_${RECORDS_BUCKET}`, { num_replicas: replicas });
  });
}

/** Resolves when the message is stored. Messages sent one after another are stored in that order. */
export async function append(nats: Nats, subject: string, data: Uint8Array, headers?: MsgHdrs): Promise<void> {
  await nats.request((connection) =>
    connection.jetstream().publish(subject, data, { headers, timeout: REQUEST_MILLISECONDS }),
  );
}

const DELETES_AT_ONCE = 256;

/**
 * Removes the messages on a subject, one by one. After a purge by subject, Debian's nats-server 2.9.10
 * goes on counting their bytes as used, so that its store would fill up for good.
 */
export async function purge(nats: Nats, stream: Stream, subject: string): Promise<void> {
  const { name, prefix } = stream;
  if ((await subjectsOf(nats, stream, subject)).length === 0) return;
  await nats.request(async (connection) => {
    const { streams, consumers } = await connection.jetstreamManager({
      checkAPI: false,
      timeout: REQUEST_MILLISECONDS,
    });
    const listing = await consumers.add(name, {
      filter_subject: `${prefix}.${subject}`,
      headers_only: true,
      ack_policy: AckPolicy.None,
      mem_storage: true,
      num_replicas: 1,
      inactive_threshold: nanos(REQUEST_MILLISECONDS),
    });
    for (let left = listing.num_pending; left > 0; left -= DELETES_AT_ONCE) {
      const consumer = await connection.jetstream().consumers.get(name, listing.name);
      const sequences: number[] = [];
      const page = await consumer.fetch({ max_messages: Math.min(left, DELETES_AT_ONCE), expires: 1000 });
      for await (const { seq } of page) sequences.push(seq);
      await Promise.all(sequences.map((sequence) => streams.deleteMessage(name, sequence, false).catch(ignoreIfGone)));
    }
    await consumers.delete(name, listing.name);
  });
}

/** The subjects that have messages, of those that match. */
export async function subjectsOf(nats: Nats, { name, prefix }: Stream, pattern: string): Promise<string[]> {
  const { state } = await nats.request(async (connection) => {
    const { streams } = await connection.jetstreamManager({ checkAPI: false, timeout: REQUEST_MILLISECONDS });
    return streams.info(name, { subjects_filter: `${prefix}.${pattern}` });
  });
  return Object.keys(state.subjects ?? {}).map((subject) => subject.slice(prefix.length + 1));
}

function ignoreIfGone(error: unknown): void {
  if (!/not found|no message/i.test(messageOf(error))) throw error;
}

export interface Stored {
  sequence: number;
  data: Uint8Array;
  headers: MsgHdrs;
}

/** A replica may be a moment behind, so a message that should be there is asked for again. */
const TRIES = 20;

/**
 * The first message on a subject after a sequence number. Asking for each message needs no consumer,
 * so a reader that is slow or gone leaves nothing on the server.
 */
export async function readNext(nats: Nats, { name, prefix }: Stream, subject: string, after: number): Promise<Stored> {
  const query = JSON.stringify({ seq: after + 1, next_by_subj: `${prefix}.${subject}` });
  for (let tries = 0; tries < TRIES; tries++) {
    const { data, headers }: Msg = await nats.request((connection) =>
      connection.request(`$JS.API.DIRECT.GET.${name}`, query, { timeout: REQUEST_MILLISECONDS }),
    );
    if (headers && !headers.hasError) return { sequence: Number(headers.get('Nats-Sequence')), data, headers };
    await setTimeout(10 * tries);
  }
  throw new UnavailableError(`JetStream no longer has ${prefix}.${subject}. It was removed, or the store was lost.`);
}
