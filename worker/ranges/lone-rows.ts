// Rows that are results by themselves: those with no match, or in a semi join those with one.
// A row that lies in one range is decided there. One that reaches others is left to the task that combines them.

import type { Side } from '../../shared/job/side.js';
import { type Bounds, isAtHome, liesWithin } from '../rows/bounds.js';
import { type Matches, MatchList } from '../rows/matches.js';
import { SlotRows } from '../rows/slot-rows.js';
import type { Slots } from '../rows/slots.js';

export interface LoneTask {
  side: Side;
  slots: Slots;
  marks: Uint8Array;
  /** The slots to go through. */
  from: number;
  to: number;
  /** False if the slots are a part of another range, which is told only of their matches. */
  areOwn: boolean;
  bounds: Bounds;
  wantsMatched: boolean;
  /** Which ranges may match a row: those that it reaches, only its home, or any. */
  matchedIn: 'reached' | 'home' | 'any';
}

export type LoneRows = Record<'decided' | 'pending' | 'matched', Matches>;

export function listLoneRows({
  side,
  slots,
  marks,
  from,
  to,
  areOwn,
  bounds,
  wantsMatched,
  matchedIn,
}: LoneTask): LoneRows {
  const rows = new SlotRows(slots);
  const [decided, pending, matched] = [0, 1, 2].map(() => new MatchList(to - from));
  for (let row = from; row < to; row++) {
    const isMatched = marks[row] === 1;
    if (areOwn && rows.rowOf(row) === row && isAtHome(rows, row, bounds)) {
      if (matchedIn === 'home' || (matchedIn === 'reached' && liesWithin(rows, row, bounds))) {
        if (isMatched === wantsMatched) decided.addAlone(side, row);
        continue;
      }
      if (wantsMatched || !isMatched) pending.addAlone(side, row);
    }
    if (isMatched) matched.addAlone(side, row);
  }
  return { decided: decided.take(), pending: pending.take(), matched: matched.take() };
}
