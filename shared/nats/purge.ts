// Freeing the messages on a subject. It writes nothing, so it works in a store that is full.
import { AckPolicy, nanos } from 'nats';
import { messageOf, UnavailableError } from '../errors.js';
import { type Nats, REQUEST_MILLISECONDS } from './connection.js';
import { countsOf, nextFromLeader, type Stream } from './streams.js';

/** Up to this many messages are found by reading them, which costs the server less than a consumer does. */
const FEW = 16;
const DELETES_AT_ONCE = 256;
const PULL_MILLISECONDS = 1000;

export async function purge(nats: Nats, stream: Stream, subject: string): Promise<void> {
  // After a purge by subject, Debian's nats-server 2.9.10 goes on counting the bytes as used, and fills up for good.
  if (nats.connection.info?.version.startsWith('2.9.')) return deleteEach(nats, stream, subject);
  await nats.ask(({ streams }) => streams.purge(stream.name, { filter: `${stream.prefix}.${subject}` }));
}

/** A listing may be cut short, so only the stream's own count says when all are gone. */
async function deleteEach(nats: Nats, stream: Stream, subject: string): Promise<void> {
  for (let wasNoneFound = false; ; ) {
    const left = [...(await countsOf(nats, stream, subject)).values()].reduce((sum, count) => sum + count, 0);
    if (left === 0) return;
    let sequences = left > FEW ? await pullSequences(nats, stream, subject, left).catch(() => []) : [];
    if (sequences.length === 0) sequences = await readSequences(nats, stream, subject, left);
    if (sequences.length === 0 && wasNoneFound)
      throw new UnavailableError(`JetStream cannot free ${stream.prefix}.${subject} just now.`);
    wasNoneFound = sequences.length === 0;
    const remove = (sequence: number): Promise<unknown> =>
      nats.ask(({ streams }) => streams.deleteMessage(stream.name, sequence, false).catch(ignoreIfGone));
    await Promise.all(sequences.map(remove));
    if (sequences.length === left) return;
  }
}

async function readSequences(nats: Nats, stream: Stream, subject: string, count: number): Promise<number[]> {
  const sequences: number[] = [];
  while (sequences.length < Math.min(count, FEW)) {
    const message = await nextFromLeader(nats, stream, subject, sequences.at(-1) ?? 0);
    if (!message) break;
    sequences.push(message.sequence);
  }
  return sequences;
}

/** A consumer that is put on a frozen server never answers, so it is not waited for long. */
function pullSequences(nats: Nats, { name, prefix }: Stream, subject: string, count: number): Promise<number[]> {
  return nats.request(async (connection) => {
    const options = { checkAPI: false, timeout: 2 * PULL_MILLISECONDS };
    const { consumers } = await connection.jetstreamManager(options);
    const listing = await consumers.add(name, {
      filter_subject: `${prefix}.${subject}`,
      headers_only: true,
      ack_policy: AckPolicy.None,
      mem_storage: true,
      num_replicas: 1,
      inactive_threshold: nanos(REQUEST_MILLISECONDS),
    });
    try {
      const consumer = await connection.jetstream(options).consumers.get(name, listing.name);
      const page = await consumer.fetch({ max_messages: Math.min(count, DELETES_AT_ONCE), expires: PULL_MILLISECONDS });
      const sequences: number[] = [];
      for await (const { seq } of page) sequences.push(seq);
      return sequences;
    } finally {
      await consumers.delete(name, listing.name);
    }
  });
}

function ignoreIfGone(error: unknown): void {
  if (!/not found|no message/i.test(messageOf(error))) throw error;
}
