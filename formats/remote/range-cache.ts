// What a job has fetched, in one shared buffer of a fixed size. Ranges stay until their pages are needed for others.

import { Condition } from '../../shared/runtime/concurrency.js';
import { paddedSize } from '../../shared/runtime/shared-memory.js';
import { PAGE_BYTES } from '../sources/remote-bytes.js';
import { fetchRange, REQUEST_BYTES, type RemoteFile } from './remote-file.js';

export interface FileRange {
  file: RemoteFile;
  start: number;
  end: number;
}

/** The bytes of one request. It may be evicted only while it has no pins. */
export interface Extent extends FileRange {
  pages: number[];
  pins: number;
  filled: Promise<void>;
}

/** A quarter of this holds two requests. */
const MIN_BYTES = 8 * REQUEST_BYTES;

const pagesIn = ({ start, end }: FileRange): number => Math.ceil((end - start) / PAGE_BYTES);
const isExtent = (range: FileRange): range is Extent => 'pins' in range;

/**
 * Tasks that wait for a thread may pin only three quarters of the pages. The rest is for tasks that run, and those
 * unpin what they had of it before they ask again. So a task that runs never waits for one that does not.
 */
export class RangeCache {
  readonly memory: SharedArrayBuffer;
  private readonly bytes: Buffer;
  private readonly quarter: number;
  private readonly signal: AbortSignal;
  private readonly free: number[];
  /** In the order of their positions. */
  private readonly extentsOf = new Map<RemoteFile, Extent[]>();
  /** Those with no pins, from the one that was used longest ago. */
  private readonly idle = new Set<Extent>();
  private readonly changed = new Condition();
  private readonly queue = new Set<object>();
  private pinnedPages = 0;

  /** `signal` stops all requests. */
  constructor(bytes: number, signal: AbortSignal) {
    this.quarter = Math.floor(Math.max(bytes, MIN_BYTES) / PAGE_BYTES / 4);
    this.memory = new SharedArrayBuffer(paddedSize(4 * this.quarter * PAGE_BYTES));
    this.bytes = Buffer.from(this.memory);
    this.free = Array.from({ length: 4 * this.quarter }, (_, page) => page).reverse();
    this.signal = signal;
  }

  /** Pins the first of some ranges that do not overlap, as many as one task may have, for a task that is yet to run. */
  async pinAhead(wanted: FileRange[], signal: AbortSignal): Promise<Extent[]> {
    const turn = {};
    this.queue.add(turn);
    try {
      for (;;) {
        const isFirst = this.queue.values().next().value === turn;
        const pinned = isFirst && this.pinIfRoom(this.cover(wanted, 1.5 * this.quarter), 3 * this.quarter);
        if (pinned) return pinned;
        await this.changed.wait(signal);
      }
    } finally {
      this.queue.delete(turn);
      this.changed.notify();
    }
  }

  /** The same, for a task that runs. */
  async pinNow(wanted: FileRange[], signal: AbortSignal): Promise<Extent[]> {
    for (;;) {
      const pinned = this.pinIfRoom(this.cover(wanted, this.quarter / 2), 4 * this.quarter);
      if (pinned) return pinned;
      await this.changed.wait(signal);
    }
  }

  /** Starts to fetch the first of these ranges, if there is room. */
  warm(wanted: FileRange[]): void {
    this.unpin(this.pinIfRoom(this.cover(wanted, this.quarter), 3.5 * this.quarter) ?? []);
  }

  unpin(extents: Extent[]): void {
    for (const extent of extents) {
      if (--extent.pins > 0) continue;
      this.pinnedPages -= extent.pages.length;
      this.idle.add(extent);
    }
    this.changed.notify();
  }

  /** The extents that the ranges meet, and the gaps between them, up to a number of pages. */
  private cover(wanted: FileRange[], mostPages: number): Set<FileRange> {
    const parts = new Set<FileRange>();
    let pages = 0;
    for (const { file, start, end } of wanted) {
      const extents = this.extentsOf.get(file) ?? [];
      for (let at = start; at < end; ) {
        const next = extents[firstEndingAfter(extents, at)];
        const part =
          next?.start <= at ? next : { file, start: at, end: Math.min(end, at + REQUEST_BYTES, next?.start ?? end) };
        if (!parts.has(part)) pages += pagesIn(part);
        if (pages > mostPages) return parts;
        parts.add(part);
        at = part.end;
      }
    }
    return parts;
  }

  private pinIfRoom(cover: Set<FileRange>, mostPinned: number): Extent[] | undefined {
    const parts = [...cover];
    const more = parts.reduce((pages, part) => pages + (isExtent(part) && part.pins > 0 ? 0 : pagesIn(part)), 0);
    if (this.pinnedPages + more > mostPinned) return undefined;
    this.pinnedPages += more;
    // Those that are there come first, so that the others do not evict them.
    for (const extent of parts.filter(isExtent)) {
      extent.pins++;
      this.idle.delete(extent);
    }
    return parts.map((part) => (isExtent(part) ? part : this.fetch(part)));
  }

  private fetch(range: FileRange): Extent {
    const { file, start, end } = range;
    while (this.free.length < pagesIn(range)) this.evict(this.idle.values().next().value as Extent);
    const pages = this.free.splice(-pagesIn(range)).reverse();
    const write = (chunk: Buffer, position: number): void => {
      for (let done = 0; done < chunk.length; ) {
        const offset = position - start + done;
        const inPage = offset % PAGE_BYTES;
        const to = pages[(offset - inPage) / PAGE_BYTES] * PAGE_BYTES + inPage;
        done += chunk.copy(this.bytes, to, done, Math.min(chunk.length, done + PAGE_BYTES - inPage));
      }
    };
    // One pin is the caller's, and one the request's. A failure stays with the extent, and ends whoever needs it.
    const extent = { ...range, pages, pins: 2, filled: fetchRange(file, start, end, write, this.signal) };
    extent.filled.catch(() => {}).then(() => this.unpin([extent]));
    const extents = this.extentsOf.get(file) ?? [];
    extents.splice(firstEndingAfter(extents, start), 0, extent);
    this.extentsOf.set(file, extents);
    return extent;
  }

  private evict(extent: Extent): void {
    const extents = this.extentsOf.get(extent.file) as Extent[];
    extents.splice(firstEndingAfter(extents, extent.start), 1);
    this.idle.delete(extent);
    this.free.push(...extent.pages.toReversed());
  }
}

function firstEndingAfter(extents: Extent[], position: number): number {
  let [low, high] = [0, extents.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (extents[middle].end > position) high = middle;
    else low = middle + 1;
  }
  return low;
}
