import { UnavailableError } from '../../shared/errors.js';
import type { Holding } from '../../shared/job/scan-tasks.js';
import { together } from '../../shared/runtime/concurrency.js';
import { bytesOf, viewOf } from '../../shared/table/bytes.js';
import type { Allotment } from '../memory/allotment.js';
import type { Packed } from '../rows/block.js';
import type { Parcel } from './parcel.js';
import type { RoomFor } from './peers.js';

/** Asks the worker at an address for shapes, each by its split's index and its place in that block. */
export type PullShapes = (
  worker: string,
  shapes: [number, number][],
  signal: AbortSignal,
  roomFor: RoomFor,
) => AsyncIterable<Uint8Array>;

/** What a row's pointer says when it arrives, and the bytes that it stands in. */
interface Pointer {
  bytes: Uint8Array;
  index: number;
  place: number;
  length: number;
}

function pointersOf({ block, pointers = new Uint32Array(0) }: Parcel): Pointer[] {
  return [...pointers].map((at) => {
    const bytes = (block.shapes as Packed).values.subarray(at);
    const [index, place, length] = [0, 8, 16].map((word) => viewOf(bytes).getFloat64(word, true));
    return { bytes, index, place, length };
  });
}

/** The large shapes of one side that a worker has pulled. They stay for the whole job, so each is sent once. */
export class LargeShapes {
  readonly pages: Uint8Array[] = [];
  private readonly allotment: Allotment;
  private readonly kept = new Map<string, [page: number, start: number]>();
  private lastTurn: Promise<unknown> = Promise.resolve();

  constructor(allotment: Allotment) {
    this.allotment = allotment;
  }

  /** Pulls the shapes that rows point to and that are not here yet. The pointers then point into `pages`. */
  async resolve(parcels: Parcel[], holdings: Holding[], pull: PullShapes, signal: AbortSignal): Promise<void> {
    const pointers = parcels.flatMap(pointersOf);
    if (pointers.length === 0) return;
    // Ranges take turns, so that two never ask for the same shape.
    const turn = this.lastTurn.then(() => {
      const missing = pointers.filter((pointer) => !this.kept.has(keyOf(pointer)));
      const holders = new Set(missing.map(({ index }) => holdings[index].worker));
      const heldBy = (holder: string): Pointer[] => missing.filter(({ index }) => holdings[index].worker === holder);
      return together(
        signal,
        [...holders].map((holder) => (signal) => this.pullPage(holder, heldBy(holder), pull, signal)),
      );
    });
    this.lastTurn = turn.catch(() => {});
    await turn;
    for (const pointer of pointers)
      pointer.bytes.set(bytesOf(Float64Array.from(this.kept.get(keyOf(pointer)) as number[])));
  }

  private async pullPage(holder: string, pointers: Pointer[], pull: PullShapes, signal: AbortSignal): Promise<void> {
    const page = this.allotment.array(
      Uint8Array,
      pointers.reduce((bytes, { length }) => bytes + length, 0),
    );
    let end = 0;
    const roomFor = (bytes: number): Uint8Array => {
      end += bytes;
      return page.subarray(end - bytes, end);
    };
    const starts: number[] = [];
    for await (const shape of pull(
      holder,
      pointers.map(({ index, place }) => [index, place]),
      signal,
      roomFor,
    ))
      starts.push(shape.byteOffset - page.byteOffset);
    if (end !== page.length) throw new UnavailableError("A peer's rows were cut off.");
    for (const [i, pointer] of pointers.entries()) this.kept.set(keyOf(pointer), [this.pages.length, starts[i]]);
    this.pages.push(page);
  }
}

function keyOf({ index, place }: Pointer): string {
  return `${index} ${place}`;
}
