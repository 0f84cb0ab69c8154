// How a thread reads a file on a server: from pages of shared memory, which the main thread fills.
import { BroadcastChannel, type MessagePort, receiveMessageOnPort, threadId } from 'node:worker_threads';
import { CancelledError } from '../../shared/errors.js';

export const PAGE_BYTES = 1 << 14;

/** What is fetched for a header or a footer whose length is not known. Most are shorter. */
export const END_BYTES = 1 << 16;

export interface ByteRange {
  start: number;
  end: number;
  /** That of a companion, or else the range is of the file itself. */
  role?: string;
}

/** Bytes that have been fetched, and the pages that hold them. */
export interface HeldRange extends Required<ByteRange> {
  pages: number[];
}

/** What one task may read, of a file and its companions. */
export interface Loan {
  memory: SharedArrayBuffer;
  /** What was fetched before the task began. */
  ahead: HeldRange[];
  /** The answer to the task's last call. Its pages are taken back at the next. */
  latest: HeldRange[];
  /** The thread that fetches, and the channel on which it hears calls. */
  thread: number;
  channel: string;
}

export interface RemoteBytes {
  /** It tells the file from others, and from its other versions. */
  identity: string;
  size: number;
  role: string;
  loan: Loan;
}

/** A task either waits for some bytes, or says which it will soon read. */
export type Call = { missing: Required<ByteRange>; answered: Int32Array } | { expected: Required<ByteRange>[] };

export function readRemote(file: RemoteBytes, target: Uint8Array, position: number): void {
  const { role, loan } = file;
  const end = Math.min(file.size, position + target.length);
  for (let at = position; at < end; ) {
    const held = heldAt(file, at);
    if (!held) waitFor(loan, { role, start: at, end });
    for (const stop = Math.min(end, held?.end ?? 0); held && at < stop; ) {
      const offset = at - held.start;
      const inPage = offset % PAGE_BYTES;
      const length = Math.min(stop - at, PAGE_BYTES - inPage);
      const from = held.pages[(offset - inPage) / PAGE_BYTES] * PAGE_BYTES + inPage;
      target.set(new Uint8Array(loan.memory, from, length), at - position);
      at += length;
    }
  }
}

/** Where the bytes end that can be read from `position` on without waiting. */
export function endOfHeld(file: RemoteBytes, position: number): number {
  let end = position;
  for (let held = heldAt(file, end); held; held = heldAt(file, end)) end = held.end;
  return end;
}

export function expectRemote(file: RemoteBytes, ranges: ByteRange[]): void {
  const expected = ranges.filter(({ start, end }) => endOfHeld(file, start) < Math.min(end, file.size));
  if (expected.length === 0) return;
  const channel = new BroadcastChannel(file.loan.channel);
  channel.postMessage({ expected: expected.map((range) => ({ ...range, role: file.role })) } satisfies Call);
  channel.close();
}

function heldAt({ role, loan }: RemoteBytes, position: number): HeldRange | undefined {
  const holds = (held: HeldRange): boolean => held.start <= position && position < held.end && held.role === role;
  return loan.ahead.find(holds) ?? loan.latest.find(holds);
}

function waitFor(loan: Loan, missing: Required<ByteRange>): void {
  if (loan.thread === threadId) throw new Error('The thread that fetches cannot wait for itself.');
  const channel = new BroadcastChannel(loan.channel);
  const answered = new Int32Array(new SharedArrayBuffer(4));
  channel.postMessage({ missing, answered } satisfies Call);
  Atomics.wait(answered, 0, 0);
  loan.latest = receiveMessageOnPort(channel as unknown as MessagePort)?.message ?? [];
  channel.close();
  // The main thread knows the cause, and throws that in place of this.
  if (loan.latest.length === 0) throw new CancelledError();
}
