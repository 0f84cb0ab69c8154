// Where a left row's home chooses among all of its matches, it looks at the right rows of its own range and at parts
// of others. Together those may not fit in memory. So it searches one part at a time, and notes only the best slots.
// It then comes back to each part for the cells of those that have won, and pulls again a part that it could not keep.
import type { Box } from '../../shared/job/box.js';
import type { JoinTask } from '../../shared/job/join-tasks.js';
import type { Refinement } from '../../shared/job/refinement.js';
import { Allotment } from '../memory/allotment.js';
import { marksFor } from '../rows/matches.js';
import { type SideRows, type SlotSpan, slotCount } from '../rows/slots.js';
import { buildTrees } from '../search/trees.js';
import { addLoneRows } from './add-lone-rows.js';
import type { RangeContext } from './range-context.js';

export interface RightPart extends SlotSpan {
  rows: SideRows;
  range: number;
  marks: Uint8Array | undefined;
  /** They are built when they are first asked for. */
  trees(): Promise<Float64Array[]>;
}

interface Visit extends SlotSpan {
  range: number;
  window: Box;
  kept?: RightPart;
}

export class RightParts {
  readonly own: RightPart;
  private readonly task: JoinTask;
  private readonly context: RangeContext;
  private readonly left: SideRows;
  private visits: Visit[] = [];
  /** The ways to free the parts that are in memory, in the order of their pulls. */
  private readonly releases: (() => void)[] = [];
  private readonly arenaStart: number;

  constructor(task: JoinTask, context: RangeContext, left: SideRows, right: SideRows) {
    this.task = task;
    this.context = context;
    this.left = left;
    this.own = this.partOf(right, task.attempt.range, 0, context.allotment);
    this.arenaStart = context.arena.top;
  }

  /** The attempt's own is the first. */
  get ranges(): number[] {
    return [this.own, ...this.visits].map(({ range }) => range);
  }

  /** Lets `search` see the rows of another range that meet a window. */
  async visit(range: number, window: Box, search: (part: RightPart) => Promise<void>): Promise<void> {
    const { endSlot: firstSlot } = this.visits.at(-1) ?? this.own;
    const part = await this.pull({ range, window, firstSlot });
    await search(part);
    const fits = this.context.arena.top - this.arenaStart <= (this.task.plan.rangeBytes ?? Infinity) / 4;
    if (!fits) this.releases.pop()?.();
    this.visits.push({ range, window, firstSlot, endSlot: part.endSlot, kept: fits ? part : undefined });
  }

  /** Lets `use` have each part that may have winners, and then forgets the other ranges. */
  async revisit(hasWinners: (span: SlotSpan) => boolean, use: (part: RightPart) => Promise<void>): Promise<void> {
    await use(this.own);
    for (const visit of this.visits) {
      if (visit.firstSlot === visit.endSlot || !hasWinners(visit)) continue;
      const part = visit.kept ?? (await this.pull(visit));
      await use(part);
      await addLoneRows(this.task, this.context, [this.left, part.rows], { right: part.marks }, false);
      if (!visit.kept) this.releases.pop()?.();
    }
    this.end();
  }

  end(): void {
    this.visits = [];
    while (this.releases.length > 0) this.releases.pop()?.();
  }

  private async pull({ range, window, firstSlot }: Omit<Visit, 'endSlot'>): Promise<RightPart> {
    const { rows, memory, arena, signal } = this.context;
    const [allotment, reuseArena] = [new Allotment(memory), arena.mark()];
    this.releases.push(() => {
      allotment.end();
      reuseArena();
    });
    const pulled = await rows.gather(this.task.right ? 'right' : 'left', signal, { range, window, allotment });
    return this.partOf(pulled, range, firstSlot, allotment);
  }

  private partOf(rows: SideRows, range: number, firstSlot: number, allotment: Allotment): RightPart {
    const { slots, tables } = rows;
    const refinement = this.task.refinement as Refinement;
    const nearest = refinement.nearest ? { refinement, tables } : undefined;
    let trees: Promise<Float64Array[]> | undefined;
    return {
      rows,
      range,
      firstSlot,
      endSlot: firstSlot + slotCount(slots),
      marks: marksFor(refinement.how, { right: slots }, allotment).right,
      trees: () => {
        trees ??= buildTrees(slots, { ...this.context, allotment }, nearest);
        return trees;
      },
    };
  }
}

/** Gathers a range's rows, lets `join` match them, and adds the rows that are results by themselves. Returns their number. */
export async function joinAtHome(
  task: JoinTask,
  context: RangeContext,
  join: (left: SideRows, parts: RightParts, leftMarks: Uint8Array | undefined) => Promise<void>,
): Promise<number> {
  const { rows, allotment, signal } = context;
  const left = await rows.gather('left', signal);
  const right = task.right ? await rows.gather('right', signal) : left;
  const parts = new RightParts(task, context, left, right);
  const marks = marksFor((task.refinement as Refinement).how, { left: left.slots }, allotment);
  await join(left, parts, marks.left).finally(() => parts.end());
  await addLoneRows(task, context, [left, right], { left: marks.left, right: parts.own.marks });
  return slotCount(left.slots) + (task.right ? slotCount(right.slots) : 0);
}
