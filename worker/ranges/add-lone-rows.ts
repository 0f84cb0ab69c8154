import type { JoinTask } from '../../shared/job/join-tasks.js';
import { looksBeyondRange } from '../../shared/job/refinement.js';
import type { Side } from '../../shared/job/side.js';
import { BATCH_PAIRS } from '../../shared/table/batch.js';
import { boundsOf } from '../rows/bounds.js';
import type { Marks } from '../rows/matches.js';
import { numberRows, type SideRows, slotCount } from '../rows/slots.js';
import { listLoneRows } from './lone-rows.js';
import type { RangeContext } from './range-context.js';

/** Adds the rows that are results by themselves, once all their matches in a range are marked. `areOwn` is as in LoneTask. */
export async function addLoneRows(
  { refinement, plan, attempt }: JoinTask,
  { threads, results, signal }: RangeContext,
  sides: SideRows[],
  marks: Marks,
  areOwn = true,
): Promise<void> {
  for (const side of ['left', 'right'] as Side[]) {
    const ofSide = marks[side];
    if (!refinement || !ofSide) continue;
    const { slots } = side === 'left' ? sides[0] : sides[sides.length - 1];
    const nearestIn = side === 'left' ? 'home' : 'any';
    const common = {
      side,
      slots,
      marks: ofSide,
      areOwn,
      bounds: boundsOf(plan, attempt.range),
      wantsMatched: refinement.how === 'semi',
      matchedIn: plan.edges.length === 2 ? 'home' : looksBeyondRange(refinement) ? nearestIn : 'reached',
    } as const;
    for (let from = 0; from < slotCount(slots); from += BATCH_PAIRS) {
      const to = Math.min(slotCount(slots), from + BATCH_PAIRS);
      const { decided, pending, matched } = await threads.run(listLoneRows, { ...common, from, to }, signal);
      await results.add(decided, sides, signal);
      await results.keepRows('pending', pending, sides, signal);
      if (matched.left.length > 0) await results.keep('matched', numberRows(matched, [slots]), signal);
    }
  }
}
