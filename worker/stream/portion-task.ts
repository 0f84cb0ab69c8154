// What one thread does in the stream plan: match a portion of a split, assemble its rows, and encode them.
import { needsOverlap, standsAlone } from '../../shared/job/refinement.js';
import { otherSide } from '../../shared/job/side.js';
import { type Assembled, assemble } from '../assemble/assemble-task.js';
import { needsAssembly } from '../assemble/attempt-results.js';
import { scratchRoom } from '../memory/scratch.js';
import { measureOverlaps } from '../refine/overlaps.js';
import { type Matches, sliceMatches } from '../rows/matches.js';
import { slotCount } from '../rows/slots.js';
import { largestOverlapsOfPortion, matchPortion, sweepBoxes } from './match-portion.js';
import { orderMatches } from './order-matches.js';
import { type PortionMatches, type PortionTask, rowStartFrom, sidesOfPortion, streamedRows } from './portion.js';
import { firstMatchesOfPortion, nearestOfPortion } from './search-portion.js';

export interface PortionResult extends Assembled, Omit<PortionMatches, 'matches'> {
  /** The matches whose rows did not fit in `batches`. */
  rest?: Matches;
  /** Of a window, if its row may be a result by itself. */
  hasMatch?: boolean;
}

export async function streamPortion(task: PortionTask): Promise<PortionResult> {
  const { rows, from, to, held, refinement, outcome } = task;
  if (!refinement && !needsAssembly(outcome) && !task.isSelfJoin) {
    const swept = sweepBoxes(task);
    const { pairs, ...work } = swept ?? { pairs: 0, candidates: 0 };
    return { batches: [], done: pairs, next: swept ? to : from, ...work };
  }
  const room = scratchRoom.clear();
  const streamed = otherSide(held.side);
  const { slots } = streamedRows(task);
  const how = refinement?.how ?? 'inner';
  const own = standsAlone(how, streamed) ? room.array(Uint8Array, slotCount(slots)).fill(0, from, to) : undefined;
  const match = wayToMatch(task);
  const { matches: list, ...matched } = match(task, slots, { [streamed]: own, [held.side]: held.marks }, room);
  const { next } = matched;
  const told = { ...matched, hasMatch: task.window && own && own[from] === 1 };
  if (refinement?.nearest && needsOverlap(refinement.measures))
    measureOverlaps({ matches: list.view(), sides: [slots, held.slots], refinement });
  for (let slot = from; own && !task.window && slot < next; slot = rowStartFrom(rows.block, slot + 1)) {
    if ((own[slot] === 1) === (how === 'semi')) list.addAlone(streamed, slot);
  }
  if (list.count === 0 || !needsAssembly(outcome)) return { batches: [], done: list.count, ...told };
  const matches = streamed === 'left' && !outcome.grouping ? orderMatches(list.view(), from, next, room) : list.view();
  const { batches, done } = await assemble(
    { matches, sides: sidesOfPortion(task), outcome, stepBytes: task.limits.stepBytes },
    room,
  );
  return { batches, done, ...told, rest: done < list.count ? sliceMatches(matches, done) : undefined };
}

function wayToMatch({ refinement, isCrowded }: PortionTask): typeof matchPortion {
  if (refinement?.nearest) return nearestOfPortion;
  if (refinement?.largestOverlap) return largestOverlapsOfPortion;
  return isCrowded ? firstMatchesOfPortion : matchPortion;
}
