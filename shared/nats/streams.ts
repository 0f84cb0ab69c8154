// What sweepjoin keeps in JetStream, and how a stream's subject is read.
import type { JetStreamManager, MsgHdrs, MsgRequest } from 'nats';
import { StorageError } from '../errors.js';
import { type Nats, REQUEST_MILLISECONDS, unless } from './connection.js';

export interface Stream {
  name: string;
  /** The start of all its subjects. */
  prefix: string;
}

export const RESULTS: Stream = { name: 'SWEEPJOIN_RESULTS', prefix: 'sweepjoin.results' };
export const COUNTS: Stream = { name: 'SWEEPJOIN_COUNTS', prefix: 'sweepjoin.counts' };
export const UPLOADS: Stream = { name: 'SWEEPJOIN_UPLOADS', prefix: 'sweepjoin.uploads' };
export const RECORDS_BUCKET = 'sweepjoin';
export const RECORDS: Stream = { name: `KV_${RECORDS_BUCKET}`, prefix: `$KV.${RECORDS_BUCKET}` };

/** A server takes 1 MiB by default, headers included. */
export const MESSAGE_BYTES = 768 * 1024;

/** How many messages each subject has, of those that match and have any. */
export async function countsOf(nats: Nats, { name, prefix }: Stream, pattern: string): Promise<Map<string, number>> {
  // Asked with no wildcard, nats-server 2.9.10 overlooks a subject once the file that it was first in is gone.
  const filter = `${prefix.replace(/^[^.]+/, '*')}.${pattern}`;
  const { state } = await nats.ask(({ streams }) => streams.info(name, { subjects_filter: filter }));
  const counts = Object.entries(state.subjects ?? {});
  return new Map(counts.map(([subject, count]) => [subject.slice(prefix.length + 1), count]));
}

export async function subjectsOf(nats: Nats, stream: Stream, pattern: string): Promise<string[]> {
  return [...(await countsOf(nats, stream, pattern)).keys()];
}

export async function bytesIn(nats: Nats, { name }: Stream): Promise<number> {
  return (await nats.ask(({ streams }) => streams.info(name))).state.bytes;
}

export interface Stored {
  sequence: number;
  data: Uint8Array;
  headers: MsgHdrs;
}

type Query = { seq: number; next_by_subj: string } | { last_by_subj: string };

const NO_MESSAGE = 10037;
const AVOID_REPLICAS_MILLISECONDS = 30_000;

/**
 * The first message on a subject after a sequence number. Asking for each message needs no consumer,
 * so a reader that is slow or gone leaves nothing on the server.
 */
export async function readNext(nats: Nats, stream: Stream, subject: string, after: number): Promise<Stored> {
  const query = nextOn(stream, subject, after);
  // Any replica gives the bytes as they are, which is cheaper than the leader's JSON. But it may be behind, or frozen.
  const message = await nats.ask(async (manager, repeats) => {
    if (repeats > 0) nats.avoidsReplicasUntil = performance.now() + AVOID_REPLICAS_MILLISECONDS;
    const mayAskReplica = performance.now() >= nats.avoidsReplicasUntil;
    return (mayAskReplica && (await askReplica(nats, stream, query))) || askLeader(manager, stream, query);
  });
  if (message) return message;
  throw new StorageError(`JetStream has lost ${stream.prefix}.${subject}, or it was removed. Run the join again.`);
}

export function nextFromLeader(
  nats: Nats,
  stream: Stream,
  subject: string,
  after: number,
): Promise<Stored | undefined> {
  return nats.ask((manager) => askLeader(manager, stream, nextOn(stream, subject, after)));
}

export function lastFromLeader(nats: Nats, stream: Stream, subject: string): Promise<Stored | undefined> {
  return nats.ask((manager) => askLeader(manager, stream, { last_by_subj: `${stream.prefix}.${subject}` }));
}

function nextOn({ prefix }: Stream, subject: string, after: number): Query {
  return { seq: after + 1, next_by_subj: `${prefix}.${subject}` };
}

async function askReplica({ connection }: Nats, { name }: Stream, query: Query): Promise<Stored | undefined> {
  const options = { timeout: REQUEST_MILLISECONDS };
  const { data, headers } = await connection.request(`$JS.API.DIRECT.GET.${name}`, JSON.stringify(query), options);
  return headers && !headers.hasError ? { sequence: Number(headers.get('Nats-Sequence')), data, headers } : undefined;
}

async function askLeader({ streams }: JetStreamManager, { name }: Stream, query: Query): Promise<Stored | undefined> {
  const message = await streams.getMessage(name, query as MsgRequest).catch(unless(NO_MESSAGE));
  return message && { sequence: message.seq, data: message.data, headers: message.header };
}
