import { storesNumbers } from '../../formats/columns/numbers.js';
import type { ScratchRoom } from '../../formats/columns/room.js';
import type { Packing } from '../../shared/job/outcome.js';
import { inTurn } from '../../shared/runtime/concurrency.js';
import type { Batch } from '../../shared/table/batch.js';
import { bytesInColumns, type Column } from '../../shared/table/column.js';
import { type HeldShapes, hasSeveralRows, withoutShapes } from './group-shapes.js';
import { chooseSplitters, countGroups, cutBySplitters, finishGroups, mergeGroups, surveyKey } from './group-tasks.js';
import { type AllGroups, addUpSurveys, bytesToLookUp, type GroupWork, type KeySurvey } from './group-work.js';
import type { PartialGroups } from './partials.js';
import { cutByHash, piecesOf, rowsIn, sampleKeys } from './pieces.js';

/** Combines partial groups that are all in memory. Each method uses them up. */
export class GroupsInMemory implements AllGroups {
  lacksShapes = false;
  private readonly work: GroupWork;
  private readonly scratch: ScratchRoom;
  private chunks: PartialGroups[];

  /** The chunks' keys, and the items of their lists, have the same types. */
  constructor(chunks: PartialGroups[], work: GroupWork, scratch: ScratchRoom) {
    this.chunks = chunks;
    this.work = work;
    this.scratch = scratch;
  }

  get sizeInPieces(): number {
    const { pieceRows, overflow } = this.work;
    return Math.max(rowsIn(this.chunks) / pieceRows, bytesInColumns(this.chunks.flat()) / overflow.allowance.stepBytes);
  }

  /** Each group once. */
  async merged(pieces = this.countPieces()): Promise<PartialGroups[]> {
    const { grouping, threads, signal } = this.work;
    const merged: PartialGroups[] = [];
    const run = (partials: PartialGroups): Promise<{ batches: Batch[] }> =>
      threads.run(mergeGroups, { partials, grouping }, signal);
    for await (const { batches } of inTurn(this.piecesByHash(pieces), threads.count, run))
      for (const { columns } of batches) merged.push(columns as PartialGroups);
    return merged;
  }

  counted(): AsyncIterable<number> {
    const { threads, signal } = this.work;
    this.chunks = this.chunks.map((partials) => this.keysOf(partials));
    return inTurn(this.piecesByHash(this.countPieces()), threads.count, (keys) =>
      threads.run(countGroups, keys, signal),
    );
  }

  async *inKeyOrder(packing: Packing, held: HeldShapes | undefined): AsyncIterable<{ batches: Batch[] }> {
    const { grouping, threads, overflow, signal } = this.work;
    if (this.chunks.length === 0) return;
    const { hasText, hasOddSpellings } = addUpSurveys(await this.survey());
    const shapeBytes = rowsIn(this.chunks) * bytesToLookUp(held);
    const count = Math.max(this.countPieces(), Math.ceil(shapeBytes / overflow.allowance.stepBytes));
    const needsOneRow = grouping.shape?.needsOneRow === true;
    // Two spellings of one key could fall on either side of a splitter. One group can cost all the others their shapes.
    if ((hasOddSpellings && count > 1) || needsOneRow) this.chunks = await this.merged(count);
    this.lacksShapes = needsOneRow && this.chunks.some(hasSeveralRows);
    if (this.lacksShapes) this.chunks = this.chunks.map(withoutShapes);
    const heldShapes = this.lacksShapes ? undefined : held;
    const pieces = count > 1 ? await this.piecesByOrder(count, hasText) : this.piecesByHash(1);
    yield* inTurn(pieces, threads.count + 1, (partials) =>
      threads.run(finishGroups, { partials, grouping, hasText, packing, heldShapes }, signal),
    );
  }

  private survey(): Promise<KeySurvey[][]> {
    const { chunks } = this;
    const { threads, signal } = this.work;
    return Promise.all(
      this.keysOf(chunks[0]).map(({ type }, key) =>
        Promise.all(storesNumbers(type) ? [] : chunks.map((chunk) => threads.run(surveyKey, chunk[key], signal))),
      ),
    );
  }

  private piecesByHash(pieces: number): Iterable<PartialGroups> {
    const cuts = this.chunks.map((chunk) => cutByHash(this.keysOf(chunk), pieces, this.scratch));
    return piecesOf(this.chunks, cuts, this.scratch);
  }

  private async piecesByOrder(pieces: number, hasText: boolean[]): Promise<Iterable<PartialGroups>> {
    const { threads, signal } = this.work;
    const keyChunks = this.chunks.map((chunk) => this.keysOf(chunk));
    const splitters = await threads.run(
      chooseSplitters,
      { sample: sampleKeys(keyChunks, pieces), hasText, pieces },
      signal,
    );
    const cuts = await Promise.all(
      keyChunks.map((keys) => threads.run(cutBySplitters, { keys, splitters, hasText }, signal)),
    );
    return piecesOf(this.chunks, cuts, this.scratch);
  }

  /** Less than an eighth of a piece is not worth another thread. */
  private countPieces(): number {
    const size = this.sizeInPieces;
    return Math.ceil(Math.max(size, Math.min(this.work.threads.count, 8 * size)));
  }

  private keysOf(partials: PartialGroups): Column[] {
    return partials.slice(0, this.work.grouping.keys);
  }
}
