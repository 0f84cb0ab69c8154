import type { Packing } from '../../../shared/job/outcome.js';
import { inTurn } from '../../../shared/runtime/concurrency.js';
import type { Batch } from '../../../shared/table/batch.js';
import type { HeldShapes } from '../group-shapes.js';
import { type AllGroups, addUpSurveys, bytesToLookUp, type GroupWork, type KeySurvey } from '../group-work.js';
import { finishChunks, settleChunks, surveyChunks } from './chunk-tasks.js';
import type { Bunch } from './chunks.js';
import { bunchesOf, bySpelling, countOnShelf, mapKeyRanges, type Shelf } from './key-ranges.js';
import { settleLargeGroup } from './large-group.js';

/** Combines partial groups that have gone to disk, a range of keys at a time. Each method uses them up. */
export class GroupsOnDisk implements AllGroups {
  lacksShapes = false;
  private readonly shelf: Shelf;
  private readonly work: GroupWork;

  constructor(shelf: Shelf, work: GroupWork) {
    this.shelf = shelf;
    this.work = work;
  }

  counted(): AsyncIterable<number> {
    return countOnShelf(this.shelf, this.work);
  }

  async *inKeyOrder(packing: Packing, held: HeldShapes | undefined): AsyncIterable<{ batches: Batch[] }> {
    const { grouping, threads, overflow, pieceRows, signal } = this.work;
    const { hasText, hasOddSpellings } = addUpSurveys(await this.survey());
    // Two spellings of one key could fall on either side of a splitter. One group can cost all the others their shapes.
    const isSettled = hasOddSpellings || grouping.shape?.needsOneRow === true;
    const shelf = isSettled ? await this.settle() : this.shelf;
    const { lacksShapes } = this;
    const heldShapes = lacksShapes ? undefined : held;
    const withShapes = Math.ceil(overflow.allowance.stepBytes / bytesToLookUp(heldShapes));
    const work = { ...this.work, pieceRows: Math.min(pieceRows, withShapes) };
    const finishing = { grouping, hasText, packing, heldShapes, lacksShapes };
    const finish = (bunch: Bunch): Promise<{ batches: Batch[] }> =>
      threads.run(finishChunks, { ...finishing, bunch }, signal);
    yield* mapKeyRanges(shelf, { hasText, respells: false }, work, async ({ bunch, isLarge }) => {
      if (!isLarge || isSettled) return finish(bunch);
      const file = overflow.store.open();
      const chunks = [await settleLargeGroup(bunch, file, this.work)];
      return finish({ ...bunch, chunks }).finally(() => overflow.store.free(file));
    });
  }

  private async survey(): Promise<KeySurvey[][]> {
    const { grouping, threads, signal } = this.work;
    const ofKeys: KeySurvey[][] = Array.from({ length: grouping.keys }, () => []);
    const run = (bunch: Bunch): Promise<KeySurvey[]> => threads.run(surveyChunks, bunch, signal);
    for await (const surveys of inTurn(bunchesOf(this.shelf, this.work), threads.count + 1, run))
      for (const [key, survey] of surveys.entries()) ofKeys[key].push(survey);
    return ofKeys;
  }

  /** A shelf that has each group once. */
  private async settle(): Promise<Shelf> {
    const { grouping, threads, overflow, signal } = this.work;
    const shelf: Shelf = { file: overflow.store.open(), chunks: [], differs: [] };
    const { file } = shelf;
    const settledRanges = mapKeyRanges(this.shelf, bySpelling(grouping), this.work, async ({ bunch, isLarge }) => {
      const chunks = isLarge ? [await settleLargeGroup(bunch, file, this.work)] : bunch.chunks;
      return threads.run(settleChunks, { bunch: { ...bunch, chunks }, file }, signal);
    });
    for await (const { chunk, hasSeveral } of settledRanges) {
      shelf.chunks.push({ ...chunk, file });
      this.lacksShapes ||= hasSeveral && grouping.shape?.needsOneRow === true;
    }
    return shelf;
  }
}
