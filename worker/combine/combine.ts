// The task after all others. It decides the rows that more than one of them could match, and adds up the groups.
import { gatherBatch } from '../../formats/columns/gather.js';
import type { CombineTask, JoinReport, PartialKind } from '../../shared/job/join-tasks.js';
import type { AttemptOutput } from '../../shared/job/results.js';
import type { Side } from '../../shared/job/side.js';
import { BATCH_PAIRS, type Batch, NO_ROW } from '../../shared/table/batch.js';
import { AttemptResults, needsAssembly } from '../assemble/attempt-results.js';
import { GroupPile } from '../groups/group-pile.js';
import type { HeldShapes } from '../groups/group-shapes.js';
import { groupRows } from '../groups/group-tasks.js';
import type { Allotment } from '../memory/allotment.js';
import { type Matches, MatchList } from '../rows/matches.js';
import { SlotRows } from '../rows/slot-rows.js';
import type { Slots } from '../rows/slots.js';
import { HeldSide, type StreamContext } from '../stream/held-side.js';

export async function combine(
  task: CombineTask,
  output: AttemptOutput,
  context: StreamContext,
  allotment: Allotment,
  signal: AbortSignal,
): Promise<JoinReport> {
  const { how, grouping, committed } = task;
  const { threads, overflow } = context;
  const held = task.held && new HeldSide(task.held, context);
  const tally = (await held?.tally(how, grouping, output, allotment)) ?? {
    groups: grouping && new GroupPile(grouping, threads, overflow),
  };
  const results = new AttemptResults(task, context, output, tally.groups);
  async function* kept(kind: PartialKind): AsyncGenerator<Batch> {
    for (const { attempt, partials } of committed) {
      for await (const batch of output.kept(attempt, kind, partials[kind] ?? 0)) {
        signal.throwIfAborted();
        yield batch;
      }
    }
  }
  const matched = new LoneRowSet();
  for await (const { left, right } of kept('matched'))
    for (let i = 0; i < left.length; i++) matched.add(left[i], right[i]);
  for await (const pending of kept('pending')) {
    const { left, right } = pending;
    const rows = Uint32Array.from(left.keys()).filter((i) => matched.has(left[i], right[i]) === (how === 'semi'));
    if (rows.length === 0) continue;
    const decided = gatherBatch([pending], { rows });
    const batches = grouping
      ? (await threads.run(groupRows, { rows: decided, grouping }, signal)).batches
      : needsAssembly(task)
        ? [decided]
        : [];
    await results.addAssembled({ batches, done: rows.length }, signal);
  }
  if (task.held && held && tally.marks) {
    const rows = await held.rows();
    // The other side has no cells here, so its nulls take their types from the schema.
    const absent = { slots: rows.slots, tables: [] };
    const sides = task.held.side === 'left' ? [rows, absent] : [absent, rows];
    for (const lone of loneHeldRows(task.held.side, rows.slots, tally.marks, matched, how === 'semi'))
      await results.add(lone, sides, signal);
  }
  for await (const batch of kept('groups')) await tally.groups?.add([batch], signal);
  await results.publishGroups(signal, held && (await heldShapesOf(task, held)));
  const lacksShapes = tally.groups?.lacksShapes || undefined;
  return { rows: 0, pulled: 0, candidates: 0, ...results.totals, lacksShapes, seconds: { partition: 0, sweep: 0 } };
}

async function heldShapesOf({ grouping, cells }: CombineTask, held: HeldSide): Promise<HeldShapes | undefined> {
  const shape = grouping?.shape?.isHeld && cells?.at(-1);
  if (!shape) return undefined;
  const { slots, tables } = await held.rows();
  return { slots, chunks: tables.map((table) => table[shape.cell]) };
}

function* loneHeldRows(
  side: Side,
  slots: Slots,
  marks: Uint8Array,
  matched: LoneRowSet,
  wantsMatched: boolean,
): Generator<Matches> {
  const rows = new SlotRows(slots);
  for (let slot = 0; slot < marks.length; ) {
    const lone = new MatchList(BATCH_PAIRS);
    for (; slot < marks.length && lone.count < BATCH_PAIRS; slot = rows.endOf(slot)) {
      const number = rows.numberOf(slot);
      const isMatched =
        marks[slot] === 1 || (side === 'left' ? matched.has(number, NO_ROW) : matched.has(NO_ROW, number));
      if (isMatched === wantsMatched) lone.addAlone(side, slot);
    }
    yield lone.view();
  }
}

/** Rows of either side, each given as a pair with NO_ROW. It takes a bit a row, in pages that are made when needed. */
class LoneRowSet {
  private readonly pages = new Map<number, Uint8Array>();

  add(left: number, right: number): void {
    const [key, row] = placeOf(left, right);
    const page = this.pages.get(key) ?? new Uint8Array(1 << 13);
    this.pages.set(key, page);
    page[row >> 3] |= 1 << (row & 7);
  }

  has(left: number, right: number): boolean {
    const [key, row] = placeOf(left, right);
    return ((this.pages.get(key)?.[row >> 3] ?? 0) & (1 << (row & 7))) !== 0;
  }
}

function placeOf(left: number, right: number): [page: number, row: number] {
  return left === NO_ROW ? [~(right >>> 16), right & 0xffff] : [left >>> 16, left & 0xffff];
}
