// The aggregates that need all of a group's values. Their states are lists, whose items are in no particular order.
import { asMixed } from '../../formats/columns/cells.js';
import { ColumnBuilder } from '../../formats/columns/column-builder.js';
import { gather } from '../../formats/columns/gather.js';
import { numbersOf } from '../../formats/columns/numbers.js';
import type { Room } from '../../formats/columns/room.js';
import { arrayOf, bytesOf } from '../../shared/table/bytes.js';
import { type Column, isNull, NO_BYTES } from '../../shared/table/column.js';
import { type DataType, DOUBLE, INT64 } from '../../shared/table/data-type.js';
import type { Aggregator } from './aggregator.js';
import { sortRows } from './key-order.js';
import { findGroups, type Groups } from './keys.js';

const UINT32: DataType = { kind: 'int', bits: 32, signed: false };

/** Which values each group has: those of group `g` are `rows[offsets[g]..offsets[g + 1])`. */
interface Members {
  rows: Uint32Array;
  offsets: Uint32Array;
}

function membersOf({ count, ofRow }: Omit<Groups, 'keyRows'>, takes: (row: number) => boolean, room: Room): Members {
  const offsets = room.array(Uint32Array, count + 1).fill(0);
  for (let row = 0; row < ofRow.length; row++) if (takes(row)) offsets[ofRow[row]]++;
  for (let group = 1; group <= count; group++) offsets[group] += offsets[group - 1];
  const rows = room.array(Uint32Array, offsets[count]);
  for (let row = ofRow.length - 1; row >= 0; row--) if (takes(row)) rows[--offsets[ofRow[row]]] = row;
  return { rows, offsets };
}

function listsOf(values: Column, { rows, offsets }: Members, room: Room): Column {
  const items = gather([values], { rows }, room);
  const type: DataType = { kind: 'list', item: items.type };
  return { type, length: offsets.length - 1, values: NO_BYTES, offsets, children: [items] };
}

export function itemsOf(lists: Column): Column {
  return (lists.children as Column[])[0];
}

function wordsOf(words: Uint32Array): Column {
  return { type: UINT32, length: words.length, values: bytesOf(words) };
}

/** For each item, the group of its list. Without `ofList`, that is the list's own number. */
function groupsOfItems(lists: Column, ofList: Uint32Array | undefined, room: Room): Uint32Array {
  const offsets = lists.offsets as Uint32Array;
  const ofItem = room.array(Uint32Array, offsets[lists.length]);
  for (let list = 0; list < lists.length; list++)
    ofItem.fill(ofList ? ofList[list] : list, offsets[list], offsets[list + 1]);
  return ofItem;
}

/** Joins the lists of each group. The columns have their items at the same places. */
function concatenate(state: Column[], { count, ofRow }: Groups, _: unknown, room: Room): Column[] {
  const members = membersOf({ count, ofRow: groupsOfItems(state[0], ofRow, room) }, () => true, room);
  return state.map((lists) => listsOf(itemsOf(lists), members, room));
}

/** Lists whose items differ in type from those of other lists can be joined only in this form. */
export function withMixedItems(lists: Column, room: Room): Column {
  const items = asMixed(itemsOf(lists), room);
  return { ...lists, type: { kind: 'list', item: items.type }, children: [items] };
}

export const median: Aggregator = {
  width: 1,

  start(column, groups, { decimal }, room) {
    const { values, misfits } = numbersOf(column, decimal, room);
    if (misfits?.includes(1)) return misfits.indexOf(1);
    const members = membersOf(groups, (row) => !Number.isNaN(values[row]), room);
    return [listsOf({ type: DOUBLE, length: values.length, values: bytesOf(values) }, members, room)];
  },

  merge: concatenate,

  finish([lists], _, room) {
    const offsets = lists.offsets as Uint32Array;
    const values = arrayOf(Float64Array, itemsOf(lists).values);
    const builder = new ColumnBuilder(DOUBLE, room);
    for (let group = 0; group < lists.length; group++) {
      const sorted = values.subarray(offsets[group], offsets[group + 1]).sort();
      if (sorted.length === 0) builder.addNull();
      else builder.addDouble(halfway(sorted[(sorted.length - 1) >>> 1], sorted[sorted.length >>> 1]) + 0);
    }
    return builder.finish();
  },
};

export function halfway(low: number, high: number): number {
  return Number.isFinite(low + high) ? (low + high) / 2 : low / 2 + high / 2;
}

/** Each group's values, once each. Two values are the same if they would be one key. */
function distinctValues(values: Column, count: number, ofRow: Uint32Array, room: Room): Column {
  const pairs = findGroups([wordsOf(ofRow), values], ofRow.length, room);
  const isKept = (row: number): boolean => pairs.keyRows[pairs.ofRow[row]] === row && !isNull(values, row);
  return listsOf(values, membersOf({ count, ofRow }, isKept, room), room);
}

export const distinct: Aggregator = {
  width: 1,

  start: (values, { count, ofRow }, _, room) => [distinctValues(values, count, ofRow, room)],

  merge: ([lists], { count, ofRow }, _, room) => [
    distinctValues(itemsOf(lists), count, groupsOfItems(lists, ofRow, room), room),
  ],

  finish([lists], _, room) {
    const offsets = lists.offsets as Uint32Array;
    const builder = new ColumnBuilder(INT64, room);
    for (let group = 0; group < lists.length; group++) builder.addWhole(offsets[group + 1] - offsets[group]);
    return builder.finish();
  },
};

/** Its state has the values, and the left and the right row of each. */
export const list: Aggregator = {
  width: 3,

  start(values, groups, _, room, { left, right }) {
    const members = membersOf(groups, (row) => !isNull(values, row), room);
    return [values, wordsOf(left), wordsOf(right)].map((column) => listsOf(column, members, room));
  },

  merge: concatenate,

  finish([lists, ...numbers], _, room) {
    const [left, right] = numbers.map((column) => arrayOf(Uint32Array, itemsOf(column).values));
    const ofItem = groupsOfItems(lists, undefined, room);
    const codes = room.array(Float64Array, ofItem.length);
    for (let item = 0; item < codes.length; item++) codes[item] = ofItem[item] * 2 ** 32 + left[item];
    // With very many groups the codes are rounded, so a tie is decided in full.
    const breakTie = (a: number, b: number): number =>
      ofItem[a] - ofItem[b] || left[a] - left[b] || right[a] - right[b];
    const offsets = (lists.offsets as Uint32Array).subarray(0, lists.length + 1);
    return listsOf(itemsOf(lists), { rows: sortRows({ codes, breakTie }, room), offsets }, room);
  },
};
