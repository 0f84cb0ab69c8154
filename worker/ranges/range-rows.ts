import type { Box } from '../../shared/job/box.js';
import type { JoinTask } from '../../shared/job/join-tasks.js';
import { offsetOf, reachOf } from '../../shared/job/plan.js';
import { takesEmptyRows } from '../../shared/job/refinement.js';
import type { Holding } from '../../shared/job/scan-tasks.js';
import type { Side } from '../../shared/job/side.js';
import { together } from '../../shared/runtime/concurrency.js';
import { copyShared } from '../../shared/runtime/shared-memory.js';
import { bytesOf } from '../../shared/table/bytes.js';
import { valueIn } from '../../shared/temporary/saved.js';
import type { PullShapes } from '../exchange/large-shapes.js';
import type { Parcel } from '../exchange/parcel.js';
import type { Peers, RoomFor, RowServer } from '../exchange/peers.js';
import type { WorkerJob } from '../job/worker-job.js';
import type { Allotment } from '../memory/allotment.js';
import type { Arena } from '../memory/arena.js';
import type { ScannedRows } from '../rows/block.js';
import { numberSlots, type SideRows, wholeSide, withShapeStore } from '../rows/slots.js';

/** A shape of a few vertices is built again as fast as it is fetched. */
const LEAST_KEPT_BYTES = 128;

/** Rows lie in the arena, which serves one range after another. Its addresses beyond this are left to the entries. */
const MOST_ARENA_BYTES = 2 ** 31;

/** A part of another range, and the memory that it takes besides the arena's. */
export interface Beyond {
  range: number;
  window: Box;
  allotment: Allotment;
}

/** Gets one attempt its rows. */
export class RangeRows {
  /** The rows that came from other workers. */
  pulled = 0;
  /** True if this worker has every split in memory. It then joins them where they lie, and has all rows for any range. */
  readonly hasAll: boolean;
  private readonly task: JoinTask;
  private readonly job: WorkerJob;
  private readonly allotment: Allotment;
  private readonly arena: Arena;
  private readonly peers: Peers | undefined;

  /** Without `peers`, this is the job's only worker. */
  constructor(task: JoinTask, job: WorkerJob, allotment: Allotment, arena: Arena, peers: Peers | undefined) {
    this.task = task;
    this.job = job;
    this.allotment = allotment;
    this.arena = arena;
    this.peers = peers;
    const areOwn = [...task.left, ...(task.right ?? [])].every(({ worker }) => this.isOwn(worker));
    this.hasAll = areOwn && !task.plan.spills && job.splits.claimWhole();
  }

  /** The rows of an input that reach the attempt's range, or the part of another. The same question gets the same slots. */
  async gather(side: Side, signal: AbortSignal, beyond?: Beyond): Promise<SideRows> {
    const allotment = beyond?.allotment ?? this.allotment;
    const { slots, tables } = this.hasAll
      ? wholeSide(
          (this.task[side] as Holding[]).map(({ index }) => this.job.splits.rowsOf(side, index) as ScannedRows),
          allotment,
        )
      : await this.pull(side, signal, allotment, beyond);
    return { slots: withShapeStore(slots, LEAST_KEPT_BYTES, allotment), tables };
  }

  private async pull(side: Side, signal: AbortSignal, allotment: Allotment, beyond?: Beyond): Promise<SideRows> {
    const { task, job, arena } = this;
    const roomFor: RoomFor = (bytes) => {
      if (arena.top + bytes > MOST_ARENA_BYTES) return allotment.array(Uint8Array, bytes);
      const address = arena.allocate(bytes);
      return new Uint8Array(arena.wasm.buffer, address, bytes);
    };
    const parcels = await this.pullParcels(side, signal, roomFor, beyond);
    const pullShapes: PullShapes = (address, shapes, ...rest) =>
      this.serverAt(address).pullShapes({ job: task.job, side, shapes }, ...rest);
    await job.largeShapes[side].resolve(parcels, task[side] as Holding[], pullShapes, signal);

    const count = parcels.reduce((sum, { numbers }) => sum + numbers.length, 0);
    const { buffer, byteOffset } = roomFor(4 * count);
    const numbers = new Uint32Array(buffer, byteOffset, count);
    const slots = numberSlots(
      parcels.map(({ block }) => block),
      numbers,
    );
    for (const [i, parcel] of parcels.entries()) copyShared(parcel.numbers, bytesOf(numbers.subarray(slots.starts[i])));
    return {
      slots: { ...slots, largeShapes: [...job.largeShapes[side].pages] },
      tables: parcels.map(({ columns = [] }) => columns),
    };
  }

  private async pullParcels(side: Side, signal: AbortSignal, roomFor: RoomFor, beyond?: Beyond): Promise<Parcel[]> {
    const { job, plan, refinement, attempt, right } = this.task;
    const all = this.task[side] as Holding[];
    const withEmpty = takesEmptyRows(refinement?.how ?? 'inner', side, !right);
    const routing = { cutAt: offsetOf(plan.cut), reach: reachOf(plan.distance), edges: plan.edges, withEmpty };
    const { range, window } = beyond ?? { range: attempt.range };
    const pullFrom = async (address: string, signal: AbortSignal): Promise<Parcel[]> => {
      const holdings = all.filter(({ worker }) => worker === address);
      const request = { job, side, holdings, routing, range, window, spills: plan.spills === true };
      const parcels: Parcel[] = [];
      for await (const bytes of this.serverAt(address).pullRows(request, signal, roomFor))
        parcels.push(valueIn<Parcel>(bytes));
      if (!this.isOwn(address)) for (const { numbers } of parcels) this.pulled += numbers.length;
      return parcels.filter(({ numbers }) => numbers.length > 0);
    };
    const holders = [...new Set(all.map(({ worker }) => worker))];
    return (
      await together(
        signal,
        holders.map((holder) => (signal) => pullFrom(holder, signal)),
      )
    ).flat();
  }

  private isOwn(address: string): boolean {
    return !this.peers || address === this.peers.ownAddress;
  }

  private serverAt(address: string): RowServer {
    return this.isOwn(address) ? this.job.exchange : (this.peers as Peers).at(address);
  }
}
