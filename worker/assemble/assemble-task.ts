// From matches to result rows, on a thread. Only here are cells copied: once, and a column at a time.
import { cutBySize } from '../../formats/columns/gather.js';
import { freshRoom, type Room } from '../../formats/columns/room.js';
import type { Outcome } from '../../shared/job/outcome.js';
import { BATCH_BYTES, type Batch } from '../../shared/table/batch.js';
import { pack } from '../encode/pack.js';
import { groupRows } from '../groups/group-tasks.js';
import { scratchRoom } from '../memory/scratch.js';
import type { Matches } from '../rows/matches.js';
import type { SideRows } from '../rows/slots.js';
import { JoinedRows } from './joined-rows.js';

/** The most rows that go into one piece of the output, or into one round of groups. */
const STEP_ROWS = 1 << 19;

export interface AssembleTask {
  matches: Matches;
  /** Left and right, or the one side of a self join. */
  sides: SideRows[];
  outcome: Omit<Outcome, 'job'>;
  /** About the most bytes of rows that it makes. */
  stepBytes: number;
}

export interface Assembled {
  /** Result rows, or partial groups. */
  batches: Batch[];
  /** How many of the matches they are of. Rows can be huge, so that may not be all. */
  done: number;
}

export function assembleMatches(task: AssembleTask): Promise<Assembled> {
  return assemble(task, scratchRoom.clear());
}

export async function assemble({ matches, sides, outcome, stepBytes }: AssembleTask, room: Room): Promise<Assembled> {
  const { cells, grouping, encoding } = outcome;
  const count = Math.min(matches.left.length, STEP_ROWS);
  // A group's shape is the last cell. It is copied for each group, and not for each row.
  const shape = grouping?.shape && cells?.at(-1);
  const rows = new JoinedRows(matches, count, sides, shape ? cells?.slice(0, -1) : cells, room);
  if (!grouping && !encoding) {
    const ends = cutBySize(rows.sizes(), BATCH_BYTES, stepBytes / 2);
    return { batches: ends.map((to, i) => rows.gather(ends[i - 1] ?? 0, to, freshRoom)), done: ends.at(-1) ?? 0 };
  }
  const done = rows.countWithin(stepBytes);
  const batch = rows.gather(0, done, room);
  if (!grouping) return { batches: await pack(batch, outcome), done };
  return { ...groupRows({ rows: batch, grouping }, shape && ((picked) => rows.cellsAt(shape, picked))), done };
}
