import type { Picks } from '../../formats/columns/gather.js';
import type { Room } from '../../formats/columns/room.js';
import { sharedArray } from '../../shared/runtime/shared-memory.js';
import { type Batch, NO_ROW } from '../../shared/table/batch.js';
import type { Column } from '../../shared/table/column.js';
import type { Allotment } from '../memory/allotment.js';
import { type Block, boxesIn, type ScannedRows } from './block.js';
import { type ShapeStore, shapeStoreFor } from './shape-store.js';

/** Few pages this small reach into a second block, so the search for a slot's block is rarely guessed wrong. */
const PAGE_BITS = 8;

/** The boxes of one side of a range, numbered through its blocks. That number is the box's slot. */
export interface Slots {
  blocks: Block[];
  /** Each block's first slot, and then the number of slots. */
  starts: Uint32Array;
  /** The block that holds the first slot of each page. */
  pages: Uint32Array;
  /** Each slot's row, counted from `firstRow`. Without it, the rows are in order and each has one slot. */
  numbers?: Uint32Array;
  firstRow: number;
  /** Where the shapes lie that its rows only point to. */
  largeShapes?: Uint8Array[];
  store?: ShapeStore;
}

/** Slots, and the columns of each of their blocks. */
export interface SideRows {
  slots: Slots;
  tables: Column[][];
}

/** Where the slots of some rows lie, among those of several parts that are numbered through. */
export interface SlotSpan {
  firstSlot: number;
  endSlot: number;
}

export const ALL_SLOTS: SlotSpan = { firstSlot: 0, endSlot: NO_ROW };

export function numberSlots(blocks: Block[], numbers?: Uint32Array): Slots {
  const starts = sharedArray(Uint32Array, blocks.length + 1);
  blocks.forEach((block, b) => {
    starts[b + 1] = starts[b] + boxesIn(block);
  });
  const pages = sharedArray(Uint32Array, Math.ceil(starts[blocks.length] / 2 ** PAGE_BITS));
  for (let page = 0, b = 0; page < pages.length; page++) {
    while (starts[b + 1] <= page * 2 ** PAGE_BITS) b++;
    pages[page] = b;
  }
  return { blocks, starts, pages, numbers, firstRow: 0 };
}

/** The slots of one block, for one thread. */
export function slotsOfBlock(block: Block, firstRow: number): Slots {
  const pages = new Uint32Array(Math.ceil(boxesIn(block) / 2 ** PAGE_BITS));
  return { blocks: [block], starts: Uint32Array.of(0, boxesIn(block)), pages, numbers: block.rows, firstRow };
}

/** All splits of a side, in their order. */
export function wholeSide(splits: ScannedRows[], allotment: Allotment): SideRows {
  const blocks = splits.map(({ block }) => block);
  const slots = numberSlots(blocks);
  if (splits.some(({ block, rowsBefore }) => block.rows || rowsBefore)) {
    const numbers = allotment.array(Uint32Array, slotCount(slots));
    let [slot, firstRow] = [0, 0];
    for (const { block, rowsBefore = 0 } of splits) {
      const { rows } = block;
      const count = boxesIn(block);
      firstRow += rowsBefore;
      for (let place = 0; place < count; place++) numbers[slot++] = firstRow + (rows ? rows[place] : place);
      firstRow += block.length ?? (rows ? rows[count - 1] + 1 : count);
    }
    slots.numbers = numbers;
  }
  return { slots, tables: splits.map(({ columns = [] }) => columns) };
}

/** Turns slots into row numbers, in place. */
export function renumber(column: Uint32Array, { numbers, firstRow }: Slots): Uint32Array {
  if (!numbers && firstRow === 0) return column;
  for (let i = 0; i < column.length; i++) {
    if (column[i] !== NO_ROW) column[i] = firstRow + (numbers ? numbers[column[i]] : column[i]);
  }
  return column;
}

/** The same for pairs. `sides` are left and right, or the one side of a self join. */
export function numberRows({ left, right }: Batch, sides: Slots[]): Batch {
  return { left: renumber(left, sides[0]), right: renumber(right, sides[sides.length - 1]) };
}

export function slotCount({ starts }: Slots): number {
  return starts[starts.length - 1];
}

export function blockOf(starts: Uint32Array, pages: Uint32Array, slot: number): number {
  let block = pages[slot >>> PAGE_BITS];
  while (starts[block + 1] <= slot) block++;
  return block;
}

/** The boxes of the slots `from..to`, or of as many as lie in one block. */
export function boxesFrom({ blocks, starts, pages }: Slots, from: number, to: number): Float64Array {
  const block = blockOf(starts, pages, from);
  return blocks[block].boxes.subarray(4 * (from - starts[block]), 4 * (to - starts[block]));
}

/** The same slots, with a store for the shapes that are built of them. */
export function withShapeStore(slots: Slots, leastBytes: number, allotment: Allotment): Slots {
  const packed = [...slots.blocks.map(({ shapes }) => shapes?.values), ...(slots.largeShapes ?? [])];
  const bytes = packed.reduce((sum, values) => sum + (values?.length ?? 0), 0);
  return bytes > 0 ? { ...slots, store: shapeStoreFor(slotCount(slots), bytes, leastBytes, allotment) } : slots;
}

/** Where the rows of some slots lie in their blocks' columns. */
export function pickSlots(slots: Uint32Array, { blocks, starts, pages }: Slots, room: Room): Picks {
  if (blocks.length <= 1 && !blocks[0]?.rows) return { rows: slots };
  const [rows, chunks] = [room.array(Uint32Array, slots.length), room.array(Uint32Array, slots.length)];
  const rowsOf = blocks.map((block) => block.rows);
  for (let i = 0; i < slots.length; i++) {
    const slot = slots[i];
    const block = slot === NO_ROW ? 0 : blockOf(starts, pages, slot);
    const own = rowsOf[block];
    chunks[i] = block;
    rows[i] = slot === NO_ROW ? NO_ROW : own ? own[slot - starts[block]] : slot - starts[block];
  }
  return { rows, chunks };
}
