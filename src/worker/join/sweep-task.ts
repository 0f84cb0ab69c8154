// What one thread does in the joining phase: claim a stripe, sort it, sweep it, and again.
// A task is short. It hands back the slices that it did not finish, and other threads share them.
import type { Batch } from '../../shared/batch.js';
import type { Output } from '../../shared/job.js';
import { kernelOn } from '../kernel.js';
import { numberRows, orderWithinPairs, PairCollector } from './pair-collector.js';
import type { Striped } from './partition-range.js';
import { type Bench, type Prepared, prepareStripe } from './prepare-stripe.js';
import type { Slice } from './slices.js';
import { layOutSweepScratch } from './sweep-scratch.js';
import { Sweeper } from './sweeper.js';
import { Tactician, type Tactics } from './tactics.js';

/** About 30 ms of work, in candidates. */
const TASK_WORK = 40_000_000;
const ENTRY_WORK = 20;
const HIT_WORK = 5;
const TASK_PAIRS = 1 << 19;

/** How far past its share of work a task goes on to finish a stripe. */
const OVERTIME = 1.25;

export interface Leftover {
  stripe: number;
  tactics: Tactics;
  slices: Slice[];
}

export interface SweepTask {
  arena: WebAssembly.Memory;
  scratch: number;
  sides: Striped[];
  stripes: number;
  /** The address of the space of each stripe that has its own. */
  ownSpace: Map<number, number>;
  sweepAt: number;
  /** The next stripe that no thread has claimed. */
  claims: Int32Array;
  /** Work that an earlier task left, to be done first. */
  leftover?: Leftover;
  /** What the batches hold. For joined rows they hold slots, by which the cells are found. */
  output: Output;
}

export interface SweepResult {
  pairs: number;
  candidates: number;
  batches: Batch[];
  leftover?: Leftover;
}

export function sweepStripes(task: SweepTask): SweepResult {
  const { arena, sides, stripes, ownSpace, sweepAt, claims } = task;
  const scratch = layOutSweepScratch(task.scratch);
  const bench: Bench = { kernel: kernelOn(arena), buffer: arena.buffer, scratch, sides, sweepAt };
  const collector = task.output === 'count' ? undefined : new PairCollector();
  const sweeper = new Sweeper(bench, collector);
  const tactician = new Tactician();
  const sizes = sides.map((side) => new Uint32Array(bench.buffer, side.sizes, stripes));
  let entries = 0;

  const load = (): number => {
    const work = sweeper.candidates + HIT_WORK * sweeper.hits + ENTRY_WORK * entries;
    return Math.max(work / TASK_WORK, collector ? sweeper.pairs / TASK_PAIRS : 0);
  };
  const prepare = (stripe: number, tactics: Tactics): Prepared => {
    const counts = sizes.map((side) => side[stripe]);
    for (const count of counts) entries += count;
    const space = ownSpace.get(stripe);
    if (space !== undefined) return prepareStripe(bench, stripe, counts, space, { ...tactics, fetchAll: false });
    return prepareStripe(bench, stripe, counts, scratch.stripe, tactics);
  };
  const sweep = (work: Leftover): Leftover | undefined => {
    const { stripe, tactics, slices } = work;
    const space = ownSpace.get(stripe) ?? scratch.stripe;
    while (slices.length > 0 && load() < OVERTIME) {
      if (sweeper.step(slices[slices.length - 1], space, tactics)) slices.pop();
    }
    return slices.length > 0 ? work : undefined;
  };

  let { leftover } = task;
  if (leftover && !ownSpace.has(leftover.stripe)) prepare(leftover.stripe, leftover.tactics);
  leftover &&= sweep(leftover);
  while (load() < 1) {
    const stripe = Atomics.add(claims, 0, 1);
    if (stripe >= stripes) break;
    if (sizes.some((side) => side[stripe] === 0)) continue;
    const [entriesBefore, tiesBefore] = [entries, sweeper.ties];
    const { slices, tactics, entries: kept } = prepare(stripe, tactician.next());
    leftover = sweep({ stripe, tactics, slices });
    tactician.learn(entries - entriesBefore, kept, sweeper.ties - tiesBefore);
  }

  const batches = collector?.finish() ?? [];
  for (const batch of batches) {
    if (sides.length === 1) orderWithinPairs(batch, sides[0].slots);
    if (task.output === 'pairs') numberRows(batch, sides[0].slots, sides[sides.length - 1].slots);
  }
  return { pairs: sweeper.pairs, candidates: sweeper.candidates, batches, leftover };
}
