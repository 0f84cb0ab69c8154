// The main thread's side of `sources/remote-bytes.ts`: it fetches what a task is expected to read, and then what it misses.
import { randomUUID } from 'node:crypto';
import { BroadcastChannel, threadId } from 'node:worker_threads';
import { untilAborted } from '../../shared/runtime/concurrency.js';
import type { ByteRange, Call, HeldRange, Loan, RemoteBytes } from '../sources/remote-bytes.js';
import type { Extent, FileRange, RangeCache } from './range-cache.js';
import type { RemoteFile } from './remote-file.js';

/** To fetch this much between two ranges costs less than a request. */
const GAP_BYTES = 1 << 14;

/** What is fetched for a read that was not expected. It doubles while the reader goes straight on. */
const FIRST_STRIDE_BYTES = 1 << 15;
const MAX_STRIDE_BYTES = 1 << 24;

/** `files` are a file and its companions, by their roles. `use` may read them until it resolves. */
export async function lend<T>(
  cache: RangeCache,
  files: Record<string, RemoteFile>,
  expected: ByteRange[],
  signal: AbortSignal,
  use: (bytes: Record<string, RemoteBytes>) => Promise<T>,
): Promise<T> {
  const lender = new Lender(cache, files, signal);
  try {
    const loan = await lender.open(expected);
    const entries = Object.entries(files).map(([role, { name, version }]) => [
      role,
      { identity: `${name} ${version.validator}`, size: version.size, role, loan },
    ]);
    return await use(Object.fromEntries(entries));
  } finally {
    // A reader may have caught the failure of a read, or taken it for a fault of the file.
    await lender.close();
  }
}

class Lender {
  private readonly cache: RangeCache;
  private readonly files: Record<string, RemoteFile>;
  private readonly signal: AbortSignal;
  private readonly channel = new BroadcastChannel(`sweepjoin-${randomUUID()}`);
  /** For each file, the last bytes that were fetched though not expected, and its stride. */
  private readonly strayed = new Map<RemoteFile, FileRange & { stride: number }>();
  private expected: FileRange[] = [];
  private ahead: Extent[] = [];
  private latest: Extent[] = [];
  private answering?: Promise<void>;
  private failure?: unknown;

  constructor(cache: RangeCache, files: Record<string, RemoteFile>, signal: AbortSignal) {
    this.cache = cache;
    this.files = files;
    this.signal = signal;
    this.channel.onmessage = (event): void => {
      const call = (event as { data: Call }).data;
      if ('missing' in call) this.answering = this.answer(call.missing, call.answered);
      else this.expect(call.expected);
    };
  }

  async open(expected: ByteRange[]): Promise<Loan> {
    this.expected = this.merged(this.inFiles(expected));
    this.ahead = await this.cache.pinAhead(this.expected, this.signal);
    const ahead = await this.filled(this.ahead);
    return { memory: this.cache.memory, ahead, latest: [], thread: threadId, channel: this.channel.name };
  }

  async close(): Promise<void> {
    await this.answering;
    this.channel.close();
    this.cache.unpin([...this.ahead, ...this.latest]);
    if (this.failure) throw this.failure;
  }

  private expect(ranges: ByteRange[]): void {
    const more = this.merged(this.inFiles(ranges));
    this.expected = this.merged([...this.expected, ...more]);
    this.cache.warm(more);
  }

  private async answer(missing: ByteRange, answered: Int32Array): Promise<void> {
    this.cache.unpin(this.latest.splice(0));
    try {
      if (this.failure) throw this.failure;
      const { now, soon } = this.rangesFor(this.inFiles([missing])[0]);
      this.latest = await this.cache.pinNow(now, this.signal);
      this.cache.warm(soon);
      this.channel.postMessage(await this.filled(this.latest));
    } catch (error) {
      this.failure = error;
    }
    Atomics.store(answered, 0, 1);
    Atomics.notify(answered, 0);
  }

  /** What the task waits for, and what it is likely to ask for after that. */
  private rangesFor(missing: FileRange): { now: FileRange[]; soon: FileRange[] } {
    const { file, start, end } = missing;
    const rest = this.expected.filter((range) => range.file === file && range.end > start);
    if (rest[0]?.start <= start) {
      const now = this.merged([missing, { ...rest[0], start }, ...rest.slice(1)]);
      return { now, soon: now };
    }
    const last = this.strayed.get(file);
    const goesOn = last && start > last.start && start <= last.end + last.stride / 2;
    const stride = goesOn ? Math.min(2 * last.stride, MAX_STRIDE_BYTES) : FIRST_STRIDE_BYTES;
    const reaching = (length: number): FileRange => ({
      file,
      start,
      end: Math.min(file.version.size, Math.max(end, start + length)),
    });
    this.strayed.set(file, { ...reaching(stride), stride });
    return { now: [reaching(stride)], soon: goesOn ? [reaching(2 * stride)] : [] };
  }

  private async filled(extents: Extent[]): Promise<HeldRange[]> {
    await untilAborted(Promise.all(extents.map(({ filled }) => filled)), this.signal);
    const roles = new Map(Object.entries(this.files).map(([role, file]) => [file, role]));
    return extents.map(({ file, start, end, pages }) => ({ role: roles.get(file) as string, start, end, pages }));
  }

  /** A damaged file may give any numbers. */
  private inFiles(ranges: ByteRange[]): FileRange[] {
    return ranges.flatMap(({ role = '', start, end }) => {
      const file = this.files[role];
      const range = { file, start: Math.max(0, start), end: Math.min(end, file?.version.size) };
      return range.start < range.end ? range : [];
    });
  }

  private merged(ranges: FileRange[]): FileRange[] {
    return Object.values(this.files).flatMap((file) => {
      const merged: FileRange[] = [];
      for (const range of ranges.filter((range) => range.file === file).sort((a, b) => a.start - b.start)) {
        const last = merged.at(-1);
        if (last && range.start <= last.end + GAP_BYTES) last.end = Math.max(last.end, range.end);
        else merged.push({ ...range });
      }
      return merged;
    });
  }
}
