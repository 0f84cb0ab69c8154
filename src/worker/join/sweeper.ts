import { Columns } from '../kernel.js';
import type { PairCollector } from './pair-collector.js';
import type { Bench } from './prepare-stripe.js';
import type { Slice } from './slices.js';
import { STEP_CANDIDATES, STEP_HITS } from './sweep-scratch.js';
import type { Tactics } from './tactics.js';
import { fetchBoxes } from './ties.js';

/** Takes slices a step at a time through the sweep, the duplicate test and the ties. */
export class Sweeper {
  candidates = 0;
  hits = 0;
  ties = 0;
  pairs = 0;
  private readonly bench: Bench;
  private readonly collector: PairCollector | undefined;
  private readonly cursor: Uint32Array;
  private readonly columns: Uint32Array;
  /** Each for the outer side, then the inner. */
  private readonly tied: Uint32Array[];
  private readonly boxes: Float64Array[];
  private readonly matches: Uint32Array[];

  constructor(bench: Bench, collector: PairCollector | undefined) {
    const { buffer, scratch } = bench;
    const { outerHits, innerHits, outerMatches, innerMatches, outerBoxes, innerBoxes } = scratch;
    this.bench = bench;
    this.collector = collector;
    this.cursor = new Uint32Array(buffer, scratch.cursor, 4);
    this.columns = new Uint32Array(buffer, scratch.columns, Columns.Words);
    this.columns.set([outerHits, innerHits, outerMatches, innerMatches, outerBoxes, innerBoxes]);
    this.tied = [outerHits, innerHits].map((at) => new Uint32Array(buffer, at, STEP_HITS));
    this.boxes = [outerBoxes, innerBoxes].map((at) => new Float64Array(buffer, at, 4 * STEP_HITS));
    this.matches = [outerMatches, innerMatches].map((at) => new Uint32Array(buffer, at, STEP_HITS));
  }

  /** Returns true when the slice is done. */
  step(slice: Slice, space: number, { fetchAll }: Tactics): boolean {
    const { cursor, columns, matches } = this;
    const { kernel, scratch } = this.bench;
    const { outerSide, outerRun, innerRun } = slice;
    const [outer, inner] = [space + outerRun.at, space + innerRun.at];
    for (let i = 0; i < 4; i++) cursor[i] = slice.cursor[i];
    kernel.sweepStep(scratch.cursor, outer, inner, innerRun.count, outerSide, scratch.columns, STEP_CANDIDATES);
    for (let i = 0; i < 4; i++) slice.cursor[i] = cursor[i];

    if (fetchAll) kernel.settleOnBoxes(scratch.columns, scratch.stripeBoxes, scratch.stripeSlots);
    else this.settleOnKeys(outerSide);
    this.collector?.add(matches[outerSide], matches[1 - outerSide], columns[Columns.Matches]);
    this.candidates += columns[Columns.Candidates];
    this.hits += columns[Columns.Hits];
    this.pairs += columns[Columns.Matches];
    return cursor[0] === cursor[1];
  }

  private settleOnKeys(outerSide: number): void {
    const { kernel, scratch, sides } = this.bench;
    kernel.settleOnKeys(scratch.columns);
    const ties = this.columns[Columns.Ties];
    if (ties === 0) return;
    fetchBoxes(sides[outerSide].slots, this.tied[0], 1, ties, this.boxes[0]);
    fetchBoxes(sides[sides.length - 1 - outerSide].slots, this.tied[1], 1, ties, this.boxes[1]);
    kernel.settleTies(scratch.columns);
    this.ties += ties;
  }
}
