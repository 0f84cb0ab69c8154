import { UnavailableError } from '../../shared/errors.js';
import { GRANTED_BYTES } from '../../shared/job/footprint.js';
import type { PullRequest, ShapesRequest } from '../../shared/job/pulls.js';
import type { Holding } from '../../shared/job/scan-tasks.js';
import type { Side } from '../../shared/job/side.js';
import { inTurn, untilAborted } from '../../shared/runtime/concurrency.js';
import { copyShared } from '../../shared/runtime/shared-memory.js';
import { bytesOf } from '../../shared/table/bytes.js';
import type { StoreFile } from '../../shared/temporary/store.js';
import {
  makeParcel,
  type PackedSplit,
  type ParcelTask,
  type RoutedSplit,
  type RouteTask,
  routeSplit,
} from '../exchange/parcel-tasks.js';
import type { RoomFor, RowServer } from '../exchange/peers.js';
import { boxesIn, type ScannedRows } from '../rows/block.js';
import type { JobSplits, SplitsContext } from './job-splits.js';
import { packSplit } from './pack-split.js';

/** Each parcel is a block of its range, and every task is told of all blocks. So small ones are put together. */
const PARCELS_WANTED = 256;
const LEAST_PARCEL_BYTES = 1 << 17;
const MOST_PARCEL_BYTES = 1 << 23;

/** The room for a bare box in parcels: its bounds, its number, and some copies in further ranges. */
const PACKED_BOX_BYTES = 38;

export interface ExchangeContext extends SplitsContext {
  splits: JobSplits;
  run<T>(signal: AbortSignal, task: (signal: AbortSignal) => Promise<T>): Promise<T>;
  once<T>(name: string, make: (signal: AbortSignal) => Promise<T>): Promise<T>;
}

type SortedSplit = (PackedSplit & { room?: Uint8Array }) | (RoutedSplit & { rows: ScannedRows });

interface Load {
  sources: ParcelTask['sources'];
  bytes: number;
}

/** Serves the rows of one job's splits by range. Threads do the work, and the main thread only passes buffers on. */
export class JobExchange implements RowServer {
  private readonly job: ExchangeContext;
  /** The splits that are being sorted, or wait for that. */
  private unsorted = 0;
  private readonly waiting: (() => void)[] = [];
  private file: StoreFile | undefined;

  constructor(job: ExchangeContext) {
    this.job = job;
  }

  /** Without `roomFor`, the parcels are for another worker. */
  async *pullRows(request: PullRequest, signal: AbortSignal, roomFor?: RoomFor): AsyncGenerator<Uint8Array> {
    const { job } = this;
    const { holdings, window } = request;
    const sorted = await untilAborted(Promise.all(holdings.map((holding) => this.sort(request, holding))), signal);
    const make = async ({ sources, bytes }: Load): Promise<Uint8Array> => {
      if (sources.length === 1 && sources[0] instanceof Uint8Array && !window) return sources[0];
      // A window mostly leaves a small part, so its parcel gets room only when its size is known.
      const target = window ? undefined : roomFor?.(bytes);
      const task = { sources, window, target, file: this.file };
      const { moved, length } = await job.run(signal, (signal) => job.threads.run(makeParcel, task, signal));
      if (!moved) return (target as Uint8Array).subarray(0, length);
      return roomFor ? copied(moved, roomFor) : moved;
    };
    yield* inTurn(loadsOf(sorted, request), job.threads.count + 1, make);
  }

  async *pullShapes(request: ShapesRequest, _: AbortSignal, roomFor: RoomFor): AsyncGenerator<Uint8Array> {
    for (const shape of this.shapesOf(request)) yield copied(shape, roomFor);
  }

  shapesOf({ side, shapes }: ShapesRequest): Uint8Array[] {
    return shapes.map(([index, place]) => {
      const packed = this.job.splits.rowsOf(side, index)?.block.shapes;
      if (!packed) throw new UnavailableError('A worker no longer has the rows that it scanned.');
      return packed.values.subarray(packed.offsets[place], packed.offsets[place + 1]);
    });
  }

  /** A job has one plan, so a split is sorted once for all its ranges. */
  private sort({ side, routing, spills }: PullRequest, { index, firstRow }: Holding): Promise<SortedSplit> {
    const { splits } = this.job;
    return this.job.once(`${side} split ${index}`, (signal) => {
      const rows = spills || splits.hasSpilled ? undefined : splits.rowsOf(side, index);
      return this.whenFree(signal, () =>
        rows
          ? this.route(side, index, { rows, firstRow, routing }, signal)
          : this.spill(side, index, { firstRow, routing }, signal),
      );
    });
  }

  private async route(side: Side, index: number, task: RouteTask, signal: AbortSignal): Promise<SortedSplit> {
    const { splits, threads, allotment } = this.job;
    const bytes = PACKED_BOX_BYTES * boxesIn(task.rows.block);
    const room = splits.mayGiveWay(side, index) ? allotment.array(Uint8Array, bytes) : undefined;
    const sorted = await threads.run(routeSplit, { ...task, room }, signal);
    if ('positions' in sorted) {
      splits.drop(side, index);
      return { ...sorted, room };
    }
    if (room) allotment.giveBack(room);
    allotment.hold(sorted.places.byteLength);
    return { ...sorted, rows: task.rows };
  }

  private async spill(
    side: Side,
    index: number,
    task: Omit<RouteTask, 'rows'>,
    signal: AbortSignal,
  ): Promise<PackedSplit> {
    const { splits, threads, store } = this.job;
    const file = this.file ?? store.open();
    this.file = file;
    return splits.handOver(side, index, signal, (source) => threads.run(packSplit, { ...task, source, file }, signal));
  }

  /** Sorting a split may take memory before a thread is free for it, so only a few go at once. */
  private async whenFree(signal: AbortSignal, sort: () => Promise<SortedSplit>): Promise<SortedSplit> {
    const { threads, store } = this.job;
    // Scanning, packing and joining would each add to the threads' scratch memory.
    const tidyIfIdle = (): void => {
      if (this.unsorted === 0 && store.bytes > GRANTED_BYTES) threads.tidy();
    };
    tidyIfIdle();
    if (this.unsorted++ > threads.count) await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      signal.throwIfAborted();
      return await sort();
    } finally {
      this.unsorted--;
      this.waiting.shift()?.();
      tidyIfIdle();
    }
  }
}

/** What each parcel of a range is made of. */
function loadsOf(sorted: SortedSplit[], { holdings, range }: PullRequest): Load[] {
  const total = sorted.reduce((sum, { sizes }) => sum + sizes[range], 0);
  const enough = Math.min(MOST_PARCEL_BYTES, Math.max(LEAST_PARCEL_BYTES, total / PARCELS_WANTED));
  const loads: Load[] = [];
  for (const [i, split] of sorted.entries()) {
    const bytes = split.sizes[range];
    if (bytes === 0) continue;
    const { index, firstRow } = holdings[i];
    const source =
      'rows' in split
        ? {
            ...split.rows,
            index,
            firstRow,
            places: split.places.subarray(split.starts[range], split.starts[range + 1]),
          }
        : (split.room?.subarray(split.positions[range], split.positions[range] + bytes) ?? {
            position: split.positions[range],
            bytes,
          });
    const last = loads.at(-1);
    if (last && last.bytes < enough && bytes < enough) {
      last.sources.push(source);
      last.bytes += bytes;
    } else {
      loads.push({ sources: [source], bytes });
    }
  }
  return loads;
}

function copied(bytes: Uint8Array, roomFor: RoomFor): Uint8Array {
  const room = roomFor(bytes.length);
  copyShared(bytes, bytesOf(room));
  return room;
}
