import { setImmediate } from 'node:timers/promises';
import { freshRoom, ScratchRoom } from '../../formats/columns/room.js';
import type { Packing } from '../../shared/job/outcome.js';
import type { Grouping } from '../../shared/job/refinement.js';
import { collectGarbage } from '../../shared/runtime/collect-garbage.js';
import type { Batch } from '../../shared/table/batch.js';
import { bytesInColumns } from '../../shared/table/column.js';
import { type DataType, isSameType } from '../../shared/table/data-type.js';
import { load } from '../../shared/temporary/saved.js';
import type { StoreFile } from '../../shared/temporary/store.js';
import type { Overflow } from '../memory/overflow.js';
import type { Threads } from '../threads/threads.js';
import { DistinctKeys } from './distinct-keys.js';
import type { HeldShapes } from './group-shapes.js';
import type { AllGroups, GroupWork } from './group-work.js';
import { GroupsInMemory } from './groups-in-memory.js';
import { hashKeys } from './keys.js';
import { batchOf, loosened, type PartialGroups, partialsIn } from './partials.js';
import { rowsIn } from './pieces.js';
import { type SavedChunk, saveChunk } from './spilled/chunks.js';

const MOST_PIECE_ROWS = 1 << 17;

/** About what a task takes to hash, sort and encode a row, however narrow. */
const WORKING_BYTES = 128;

/** A merge pays once the pile has this many rows for each group. */
const REPEATS = 3;

/** V8 is slow to free the chunks that have gone to disk, so garbage is collected after this many bytes of them. */
const COLLECT_BYTES = 1 << 23;

/**
 * Partial groups from many tasks. They are merged when most rows repeat a key, so memory follows the number of groups.
 * They go to disk when the worker's allowance is used up.
 */
export class GroupPile {
  /** True once `finished` has left out all shapes, since some group has several rows of their side. */
  lacksShapes = false;
  private readonly work: Omit<GroupWork, 'signal'>;
  private readonly scratch = new ScratchRoom();
  private chunks: PartialGroups[] = [];
  private rows = 0;
  private bytes = 0;
  private distinct = new DistinctKeys();
  /** The rows that the last merge left, in case the estimate is too low. */
  private mergedRows = 0;
  /** Its bytes. Lists do not shrink in a merge, and must not be copied again each time that a few are added. */
  private mergedBytes = 0;
  /** The type that each column first had, and whether some chunk has had another. */
  private types?: DataType[];
  private readonly differs: boolean[] = [];
  private spilled?: { file: StoreFile; chunks: SavedChunk[]; sinceCollection: number };

  constructor(
    grouping: Grouping,
    threads: Threads,
    overflow: Overflow,
    pieceRows = Math.min(MOST_PIECE_ROWS, Math.ceil(overflow.allowance.stepBytes / WORKING_BYTES)),
  ) {
    this.work = { grouping, threads, overflow, pieceRows };
  }

  /** Calls may overlap, but all must have ended before the pile is emptied. */
  async add(batches: Batch[], signal: AbortSignal): Promise<void> {
    const { grouping, overflow } = this.work;
    for (const batch of batches) {
      if (batch.left.length === 0) continue;
      const partials = partialsIn(batch, grouping);
      this.distinct.add(hashKeys(partials.slice(0, grouping.keys), batch.left.length, this.scratch.clear()));
      this.pile(partials);
    }
    if (this.isWorthMerging()) await this.merge(signal);
    // Once the groups have proved too many, it gains nothing to fill the allowance again.
    if (overflow.isFull || (this.spilled && this.bytes >= overflow.allowance.stepBytes)) await this.spill();
  }

  /** Empties the pile. Unless some have gone to disk, each group comes once. */
  async *partials(signal: AbortSignal): AsyncIterable<Batch> {
    const { spilled } = this;
    if (spilled) await this.spill();
    else yield* (await this.inMemory(signal).merged()).map(batchOf);
    for (const chunk of spilled?.chunks ?? []) yield batchOf(load(chunk));
    this.reset();
  }

  /** Empties the pile, and yields the rows of the result in the order of their keys. */
  async *finished(packing: Packing, signal: AbortSignal, heldShapes?: HeldShapes): AsyncIterable<Batch> {
    const { spilled, differs } = this;
    if (spilled) await this.spill();
    const all: AllGroups = spilled
      ? new (await import('./spilled/groups-on-disk.js')).GroupsOnDisk(
          { ...spilled, differs },
          { ...this.work, signal },
        )
      : this.inMemory(signal);
    let passed = 0;
    const pieces = packing.output === 'count' ? asBlankRows(all.counted()) : all.inKeyOrder(packing, heldShapes);
    for await (const { batches } of pieces) {
      for (const batch of batches) {
        for (let row = 0; row < batch.left.length; row++) batch.left[row] = passed + row;
        passed += batch.left.length;
        yield batch;
      }
    }
    this.lacksShapes = all.lacksShapes;
    this.reset();
  }

  private isWorthMerging(): boolean {
    const { pieceRows, overflow } = this.work;
    const isLarge = this.rows >= pieceRows || this.bytes >= overflow.allowance.stepBytes || overflow.isFull;
    const repeats = this.rows >= REPEATS * Math.max(this.distinct.estimate, this.mergedRows);
    return isLarge && repeats && this.bytes >= 2 * this.mergedBytes;
  }

  private async merge(signal: AbortSignal): Promise<void> {
    const { overflow } = this.work;
    const { bytes } = this;
    const groups = this.inMemory(signal);
    overflow.count(bytes);
    // The threads are busy with the join, so the rows are cut only as far as the number of groups demands.
    const merged = await groups.merged(Math.ceil(groups.sizeInPieces / REPEATS)).finally(() => overflow.count(-bytes));
    this.mergedRows = rowsIn(merged);
    this.mergedBytes = bytesInColumns(merged.flat());
    for (const partials of merged) this.pile(partials);
  }

  private async spill(): Promise<void> {
    this.forgetKeys();
    const chunks = this.take();
    for (let chunk = chunks.shift(); chunk; chunk = chunks.shift()) {
      this.spilled ??= { file: this.work.overflow.store.open(), chunks: [], sinceCollection: 0 };
      const saved = saveChunk(this.spilled.file, chunk);
      this.spilled.chunks.push(saved);
      this.spilled.sinceCollection += saved.bytes;
      await setImmediate();
    }
    if (!this.spilled || this.spilled.sinceCollection < COLLECT_BYTES) return;
    this.spilled.sinceCollection = 0;
    collectGarbage();
  }

  private pile(partials: PartialGroups): void {
    this.types ??= partials.map(({ type }) => type);
    for (const [i, type] of this.types.entries()) this.differs[i] ||= !isSameType(partials[i].type, type);
    const bytes = bytesInColumns(partials);
    this.chunks.push(partials);
    this.rows += partials[0].length;
    this.bytes += bytes;
    this.work.overflow.count(bytes);
  }

  private take(): PartialGroups[] {
    const { chunks } = this;
    this.work.overflow.count(-this.bytes);
    this.chunks = [];
    this.rows = this.bytes = 0;
    return chunks;
  }

  /** Takes the chunks. */
  private inMemory(signal: AbortSignal): GroupsInMemory {
    const chunks = this.take().map((chunk) => loosened(chunk, this.differs, this.work.grouping, freshRoom));
    return new GroupsInMemory(chunks, { ...this.work, signal }, this.scratch);
  }

  private forgetKeys(): void {
    this.distinct = new DistinctKeys();
    this.mergedRows = this.mergedBytes = 0;
  }

  private reset(): void {
    this.forgetKeys();
    if (this.spilled) this.work.overflow.store.free(this.spilled.file);
    this.spilled = undefined;
  }
}

async function* asBlankRows(counts: AsyncIterable<number>): AsyncIterable<{ batches: Batch[] }> {
  for await (const rows of counts) yield { batches: [{ left: new Uint32Array(rows), right: new Uint32Array(rows) }] };
}
