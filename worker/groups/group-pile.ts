import { asMixed } from '../../formats/columns/cells.js';
import { storesNumbers } from '../../formats/columns/numbers.js';
import { freshRoom, ScratchRoom } from '../../formats/columns/room.js';
import type { Packing } from '../../shared/job/outcome.js';
import type { Grouping } from '../../shared/job/refinement.js';
import { inTurn } from '../../shared/runtime/concurrency.js';
import type { Batch } from '../../shared/table/batch.js';
import { bytesInColumns, type Column } from '../../shared/table/column.js';
import { isSameType } from '../../shared/table/data-type.js';
import type { Threads } from '../threads/threads.js';
import { withMixedItems } from './collections.js';
import { DistinctKeys } from './distinct-keys.js';
import { type HeldShapes, hasSeveralRows, withoutShapes } from './group-shapes.js';
import { chooseSplitters, countGroups, cutBySplitters, finishGroups, mergeGroups, surveyKey } from './group-tasks.js';
import { hashKeys } from './keys.js';
import { batchOf, type PartialGroups, partialsIn, placesOfLists } from './partials.js';
import { cutByHash, piecesOf, rowsIn, sampleKeys } from './pieces.js';

/** What one task combines. Fewer rows than an eighth of this are not worth another thread. */
const PIECE_ROWS = 1 << 17;
const PIECE_BYTES = 1 << 25;

/** A merge pays once the pile has this many rows for each group. */
const REPEATS = 3;

/** Partial groups from many tasks. They are merged when most rows repeat a key, so memory follows the number of groups. */
export class GroupPile {
  /** True once `finished` has left out all shapes, since some group has several rows of their side. */
  lacksShapes = false;
  private readonly grouping: Grouping;
  private readonly threads: Threads;
  private readonly pieceRows: number;
  private readonly scratch = new ScratchRoom();
  private chunks: PartialGroups[] = [];
  private rows = 0;
  private bytes = 0;
  private distinct = new DistinctKeys();
  /** The rows that the last merge left, in case the estimate is too low. */
  private mergedRows = 0;
  /** Its bytes. Lists do not shrink in a merge, and must not be copied again each time that a few are added. */
  private mergedBytes = 0;

  constructor(grouping: Grouping, threads: Threads, pieceRows = PIECE_ROWS) {
    this.grouping = grouping;
    this.threads = threads;
    this.pieceRows = pieceRows;
  }

  /** Calls may overlap, but all must have ended before the pile is emptied. */
  async add(batches: Batch[], signal: AbortSignal): Promise<void> {
    for (const batch of batches) {
      if (batch.left.length === 0) continue;
      const partials = partialsIn(batch, this.grouping);
      this.distinct.add(hashKeys(this.keysOf(partials), batch.left.length, this.scratch.clear()));
      this.pile(partials);
    }
    if (this.rows < this.pieceRows && this.bytes < PIECE_BYTES) return;
    if (this.rows < REPEATS * Math.max(this.distinct.estimate, this.mergedRows)) return;
    if (this.bytes < 2 * this.mergedBytes) return;
    // The threads are busy with the join, so the rows are cut only as far as the number of groups demands.
    const chunks = this.take();
    const merged = await this.merge(chunks, Math.ceil(this.sizeInPieces(chunks) / REPEATS), signal);
    this.mergedRows = rowsIn(merged);
    this.mergedBytes = bytesInColumns(merged.flat());
    for (const partials of merged) this.pile(partials);
  }

  /** Empties the pile, and returns each group once. */
  async merged(signal: AbortSignal): Promise<Batch[]> {
    const chunks = this.takeLast();
    return (await this.merge(chunks, this.countPieces(chunks), signal)).map(batchOf);
  }

  /** Empties the pile, and yields the rows of the result in the order of their keys. */
  async *finished(packing: Packing, signal: AbortSignal, heldShapes?: HeldShapes): AsyncIterable<Batch> {
    let passed = 0;
    const pieces = packing.output === 'count' ? this.counted(signal) : this.inKeyOrder(packing, heldShapes, signal);
    for await (const { batches } of pieces) {
      for (const batch of batches) {
        for (let row = 0; row < batch.left.length; row++) batch.left[row] = passed + row;
        passed += batch.left.length;
        yield batch;
      }
    }
  }

  private async *counted(signal: AbortSignal): AsyncIterable<{ batches: Batch[] }> {
    const chunks = this.takeLast().map((partials) => this.keysOf(partials));
    const pieces = this.piecesByHash(chunks, this.countPieces(chunks));
    for await (const rows of inTurn(pieces, this.threads.count, (keys) => this.threads.run(countGroups, keys, signal)))
      yield { batches: [{ left: new Uint32Array(rows), right: new Uint32Array(rows) }] };
  }

  private async *inKeyOrder(
    packing: Packing,
    held: HeldShapes | undefined,
    signal: AbortSignal,
  ): AsyncIterable<{ batches: Batch[] }> {
    const { grouping, threads } = this;
    let chunks = this.takeLast();
    if (chunks.length === 0) return;
    const { hasText, hasOddSpellings } = await this.survey(chunks, signal);
    const count = Math.max(
      this.countPieces(chunks),
      Math.ceil(bytesToLookUp(held?.chunks ?? [], rowsIn(chunks)) / PIECE_BYTES),
    );
    const needsOneRow = grouping.shape?.needsOneRow === true;
    // Two spellings of one key could fall on either side of a splitter. One group can cost all the others their shapes.
    if ((hasOddSpellings && count > 1) || needsOneRow) chunks = await this.merge(chunks, count, signal);
    this.lacksShapes = needsOneRow && chunks.some(hasSeveralRows);
    if (this.lacksShapes) chunks = chunks.map(withoutShapes);
    const heldShapes = this.lacksShapes ? undefined : held;
    const pieces = count > 1 ? await this.piecesByOrder(chunks, count, hasText, signal) : this.piecesByHash(chunks, 1);
    yield* inTurn(pieces, threads.count + 1, (partials) =>
      threads.run(finishGroups, { partials, grouping, hasText, packing, heldShapes }, signal),
    );
  }

  private async survey(
    chunks: PartialGroups[],
    signal: AbortSignal,
  ): Promise<{ hasText: boolean[]; hasOddSpellings: boolean }> {
    const ofKeys = await Promise.all(
      this.keysOf(chunks[0]).map(({ type }, key) =>
        Promise.all(storesNumbers(type) ? [] : chunks.map((chunk) => this.threads.run(surveyKey, chunk[key], signal))),
      ),
    );
    return {
      hasText: ofKeys.map((surveys) => surveys.some(({ hasText }) => hasText)),
      hasOddSpellings: ofKeys.flat().some(({ hasOddSpellings }) => hasOddSpellings),
    };
  }

  private async merge(chunks: PartialGroups[], pieces: number, signal: AbortSignal): Promise<PartialGroups[]> {
    const { grouping, threads } = this;
    const merged: PartialGroups[] = [];
    const run = (partials: PartialGroups): Promise<{ batches: Batch[] }> =>
      threads.run(mergeGroups, { partials, grouping }, signal);
    for await (const { batches } of inTurn(this.piecesByHash(chunks, pieces), threads.count, run))
      for (const { columns } of batches) merged.push(columns as PartialGroups);
    return merged;
  }

  private piecesByHash(chunks: PartialGroups[], pieces: number): Iterable<PartialGroups> {
    const cuts = chunks.map((chunk) => cutByHash(this.keysOf(chunk), pieces, this.scratch));
    return piecesOf(chunks, cuts, this.scratch);
  }

  private async piecesByOrder(
    chunks: PartialGroups[],
    pieces: number,
    hasText: boolean[],
    signal: AbortSignal,
  ): Promise<Iterable<PartialGroups>> {
    const { threads } = this;
    const keyChunks = chunks.map((chunk) => this.keysOf(chunk));
    const splitters = await threads.run(
      chooseSplitters,
      { sample: sampleKeys(keyChunks, pieces), hasText, pieces },
      signal,
    );
    const cuts = await Promise.all(
      keyChunks.map((keys) => threads.run(cutBySplitters, { keys, splitters, hasText }, signal)),
    );
    return piecesOf(chunks, cuts, this.scratch);
  }

  private sizeInPieces(chunks: PartialGroups[]): number {
    return Math.max(rowsIn(chunks) / this.pieceRows, bytesInColumns(chunks.flat()) / PIECE_BYTES);
  }

  private countPieces(chunks: PartialGroups[]): number {
    const size = this.sizeInPieces(chunks);
    return Math.ceil(Math.max(size, Math.min(this.threads.count, 8 * size)));
  }

  private keysOf(partials: PartialGroups): Column[] {
    return partials.slice(0, this.grouping.keys);
  }

  private pile(partials: PartialGroups): void {
    this.chunks.push(partials);
    this.rows += partials[0].length;
    this.bytes += bytesInColumns(partials);
  }

  /** Empties the pile. Keys, and the items of lists, whose type differs between chunks become mixed in all of them. */
  private take(): PartialGroups[] {
    const { chunks, grouping } = this;
    this.chunks = [];
    this.rows = this.bytes = 0;
    const differs = chunks[0]?.map(({ type }, i) => chunks.some((chunk) => !isSameType(chunk[i].type, type)));
    const listStates = placesOfLists(grouping);
    const loosen = (column: Column, i: number): Column => {
      if (i < grouping.keys) return asMixed(column, freshRoom);
      return listStates.includes(i) ? withMixedItems(column, freshRoom) : column;
    };
    return chunks.map((chunk) => chunk.map((column, i) => (differs[i] ? loosen(column, i) : column)));
  }

  private takeLast(): PartialGroups[] {
    this.distinct = new DistinctKeys();
    this.mergedRows = this.mergedBytes = 0;
    return this.take();
  }
}

/** About what so many of these shapes take. */
function bytesToLookUp(shapes: Column[], rows: number): number {
  return (rows * bytesInColumns(shapes)) / shapes.reduce((all, { length }) => all + length, 1);
}
