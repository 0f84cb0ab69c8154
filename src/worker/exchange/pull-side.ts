import { together } from '../../shared/concurrency.js';
import { MemoryError, UnavailableError } from '../../shared/errors.js';
import { copyShared } from '../../shared/shared-memory.js';
import type { Holding } from '../../shared/tasks.js';
import { numberSlots, type Slots } from '../join/slots.js';
import type { Lease } from '../memory/lease.js';
import type { RowChunk } from './row-chunks.js';

/** Asks the worker at an address for the range's rows in some of its splits. */
export type Pull = (worker: string, holdings: Holding[], signal: AbortSignal) => AsyncGenerator<RowChunk>;

const COLUMNS = ['boxes', 'rowNumbers', 'recordLengths', 'records'] as const;
const MAX_RECORD_BYTES = 2 ** 32 - 1;

/** Brings one side of a range together from all who hold a part of it. Also says how many rows came from each. */
export async function pullSide(
  holdings: Holding[],
  withRecords: boolean,
  pull: Pull,
  lease: Lease,
  signal: AbortSignal,
): Promise<{ slots: Slots; rowsFrom: Map<string, number> }> {
  const holders = [...new Set(holdings.map(({ worker }) => worker))];
  const streams = holders.map((holder) =>
    pull(
      holder,
      holdings.filter(({ worker }) => worker === holder),
      signal,
    ),
  );
  try {
    // With every holder's totals known, each stream is copied straight to its place.
    const totals = await Promise.all(streams.map(async (stream) => (await stream.next()).value as Required<RowChunk>));
    const rows = totals.reduce((sum, { totalRows }) => sum + totalRows, 0);
    const recordBytes = totals.reduce((sum, { totalRecordBytes }) => sum + totalRecordBytes, 0);
    if (recordBytes > MAX_RECORD_BYTES) {
      throw new MemoryError(
        'The cells of one range take more than 4GB. Add workers, or write fewer columns with --select.',
      );
    }
    const boxes = lease.array(Float64Array, 4 * rows);
    const numbers = lease.array(Uint32Array, rows);
    const ends = lease.array(Uint32Array, withRecords ? rows : 0);
    const bytes = lease.array(Uint8Array, recordBytes);

    let [row, byte] = [0, 0];
    const targets = totals.map(({ totalRows, totalRecordBytes }) => {
      row += totalRows;
      byte += totalRecordBytes;
      const own = [boxes.subarray(4 * (row - totalRows), 4 * row), numbers.subarray(row - totalRows, row)];
      return [...own, ends.subarray(row - totalRows, row), bytes.subarray(byte - totalRecordBytes, byte)];
    });
    await together(
      signal,
      streams.map((stream, i) => (signal) => receive(stream, targets[i], signal)),
    );
    for (let i = 1; i < ends.length; i++) ends[i] += ends[i - 1];
    return {
      slots: numberSlots([{ boxes, records: withRecords ? { bytes, ends } : undefined }], numbers),
      rowsFrom: new Map(holders.map((holder, i) => [holder, totals[i].totalRows])),
    };
  } finally {
    for (const stream of streams) stream.return(undefined).catch(() => {});
  }
}

async function receive(
  stream: AsyncIterable<RowChunk>,
  targets: ArrayBufferView[],
  signal: AbortSignal,
): Promise<void> {
  const filled = targets.map(() => 0);
  for await (const chunk of stream) {
    signal.throwIfAborted();
    COLUMNS.forEach((column, c) => {
      const bytes = chunk[column];
      if (!bytes?.length) return;
      copyShared(bytes, Buffer.from(targets[c].buffer, targets[c].byteOffset + filled[c], bytes.length));
      filled[c] += bytes.length;
    });
  }
  if (targets.some((target, c) => target.byteLength !== filled[c]))
    throw new UnavailableError("A peer's rows were cut off.");
}
