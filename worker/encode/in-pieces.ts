import { availableParallelism } from 'node:os';
import { FORMATS } from '../../formats/formats.js';
import { stepBytes } from '../../shared/job/footprint.js';
import type { Packing } from '../../shared/job/outcome.js';
import { type Batch, batchBytes } from '../../shared/table/batch.js';
import { onMainThread } from '../threads/main-thread.js';
import { Threads } from '../threads/threads.js';
import { packRows } from './pack.js';

/** A result of fewer bytes is encoded here, which is quicker than starting threads. */
const WORTH_THREADS_BYTES = 1 << 22;

/** What goes into one piece of a format that keeps columns together. */
const GROUP_ROWS = 1 << 17;

/** Encodes the batches that are not yet pieces, on several threads, and keeps their order. */
export async function* inPieces(
  batches: AsyncIterable<Batch>,
  packingOf: () => Required<Packing>,
  given: Threads | undefined,
  signal: AbortSignal,
  memory = Infinity,
): AsyncGenerator<Batch> {
  const pending: Promise<Batch[]>[] = [];
  let threads = given;
  let seenBytes = 0;
  const encode = async (rows: Batch[]): Promise<Batch[]> => {
    const task = { rows, packing: packingOf() };
    if (rows[0].piece) return rows;
    for (const batch of rows) seenBytes += batchBytes(batch);
    if (seenBytes < WORTH_THREADS_BYTES) return (await onMainThread(() => packRows(task))).batches;
    threads ??= new Threads(availableParallelism());
    return (await threads.run(packRows, task, signal)).batches;
  };
  const wantsGroups = (): boolean => FORMATS[packingOf().encoding.format].hasRowGroups === true;
  const groupBytes = stepBytes(memory, given?.count ?? availableParallelism());
  try {
    for await (const rows of inGroups(batches, wantsGroups, groupBytes)) {
      const encoded = encode(rows);
      encoded.catch(() => {});
      pending.push(encoded);
      const ahead = seenBytes < WORTH_THREADS_BYTES || rows[0].piece ? 0 : (threads?.count ?? 0);
      while (pending.length > ahead) yield* await (pending.shift() as Promise<Batch[]>);
    }
    while (pending.length > 0) yield* await (pending.shift() as Promise<Batch[]>);
  } finally {
    await Promise.allSettled(pending);
    if (threads !== given) await threads?.close();
  }
}

async function* inGroups(
  batches: AsyncIterable<Batch>,
  wantsGroups: () => boolean,
  groupBytes: number,
): AsyncGenerator<Batch[]> {
  let group: Batch[] = [];
  let [rows, bytes] = [0, 0];
  for await (const batch of batches) {
    if (!batch.piece && batch.left.length === 0) continue;
    if (group.length > 0 && (batch.piece || rows >= GROUP_ROWS || bytes >= groupBytes)) {
      yield group;
      [group, rows, bytes] = [[], 0, 0];
    }
    if (batch.piece || !wantsGroups()) {
      yield [batch];
    } else {
      group.push(batch);
      rows += batch.left.length;
      bytes += batchBytes(batch);
    }
  }
  if (group.length > 0) yield group;
}
