// Partial groups are rows with the columns of the key, a count, the state of each aggregate in turn, and that of
// the shape if groups have one. A cluster stores them, so this form is frozen.
import { asMixed, columnOf } from '../../formats/columns/cells.js';
import { gather, pickAll, slicePicks } from '../../formats/columns/gather.js';
import { freshRoom, type Room } from '../../formats/columns/room.js';
import { textAt } from '../../formats/columns/values.js';
import { whyNoNumber } from '../../formats/text/local-numbers.js';
import { BadInputError, quote } from '../../shared/errors.js';
import type { Grouping } from '../../shared/job/refinement.js';
import { BATCH_BYTES, type Batch, NO_ROW } from '../../shared/table/batch.js';
import { arrayOf } from '../../shared/table/bytes.js';
import { bytesInColumns, type Column, emptyColumn } from '../../shared/table/column.js';
import { DOUBLE, INT64 } from '../../shared/table/data-type.js';
import type { Aggregator, GroupAggregate } from './aggregator.js';
import { distinct, list, median, withMixedItems } from './collections.js';
import { extremes } from './extremes.js';
import { gatherColumns } from './gather-columns.js';
import { mergeShapes, SHAPE_STATE_WIDTH, type ShapesOf, startShapes } from './group-shapes.js';
import { findGroups, type Groups } from './keys.js';
import { totals } from './totals.js';
import { apportion, weightedMean } from './weighted.js';

export type PartialGroups = Column[];

const AGGREGATORS: Record<GroupAggregate['kind'], Aggregator> = {
  sum: totals,
  mean: totals,
  min: extremes,
  max: extremes,
  median,
  distinct,
  list,
  apportion,
  'weighted-mean': weightedMean,
};

const PARTIAL_BYTES = 4 * BATCH_BYTES;

/** Without `shapesOf`, the groups' shapes come from the last column. */
export function startPartials(rows: Batch, grouping: Grouping, room: Room, shapesOf?: ShapesOf): PartialGroups {
  const { left, right, columns = [] } = rows;
  const { keys, aggregates, countsLoneRows, shape } = grouping;
  const groups = findGroups(columns.slice(0, keys), left.length, room);
  const states = aggregates.map((aggregate, i) =>
    AGGREGATORS[aggregate.kind].start(columns[keys + i], groups, aggregate, room, rows),
  );
  const badRow = Math.min(...states.filter((state) => typeof state === 'number'));
  const bad = states.indexOf(badRow);
  if (bad >= 0)
    throw noNumber(aggregates[bad], textAt(columns[keys + bad], badRow).trim(), left[badRow], right[badRow]);
  const counts = room.array(Float64Array, groups.count).fill(0);
  countRows(rows, countsLoneRows, groups.ofRow, counts);
  const ofLastColumn: ShapesOf = (picked) => gather(columns.slice(-1), { rows: picked }, room);
  const shapes = shape ? startShapes(rows, shapesOf ?? ofLastColumn, groups, shape, room) : [];
  return [...keysOf(columns, keys, groups, room), ...withCounts(counts, (states as Column[][]).flat()), ...shapes];
}

/** Where no value is missing, a state counts what the group does. One column then serves both, which saves memory. */
function withCounts(counts: Float64Array, states: Column[]): Column[] {
  const column = columnOf(DOUBLE, counts);
  const isSame = ({ type, validity, values }: Column): boolean =>
    type === DOUBLE && !validity && Buffer.compare(values, column.values) === 0;
  return [column, ...states.map((state) => (isSame(state) ? column : state))];
}

function countRows({ left, right }: Batch, countsLoneRows: boolean, ofRow: Uint32Array, counts: Float64Array): void {
  for (let row = 0; row < ofRow.length; row++)
    if (countsLoneRows || (left[row] !== NO_ROW && right[row] !== NO_ROW)) counts[ofRow[row]]++;
}

function noNumber({ kind, column, side, decimal }: GroupAggregate, text: string, left: number, right: number): Error {
  return new BadInputError(
    `--agg ${kind}: ${quote(text)} in the column ${quote(column)}, in row ${side === 'left' ? left : right} (from 0) ` +
      `of the ${side} input, ${whyNoNumber(text, decimal, side)}. Correct the cell, or leave it empty.`,
  );
}

function keysOf(columns: Column[], keys: number, { keyRows }: Groups, room: Room): Column[] {
  return gatherColumns([columns.slice(0, keys)], { rows: keyRows }, room);
}

function statesOf(partials: PartialGroups, { keys, aggregates }: Grouping): Column[][] {
  const rest = partials.slice(keys + 1);
  return aggregates.map(({ kind }) => rest.splice(0, AGGREGATORS[kind].width));
}

/** The first column of the state of each aggregate that is of one of these kinds. */
export function placesOf({ keys, aggregates }: Grouping, ...kinds: GroupAggregate['kind'][]): number[] {
  let next = keys + 1;
  return aggregates.flatMap(({ kind }) => {
    const place = next;
    next += AGGREGATORS[kind].width;
    return kinds.includes(kind) ? place : [];
  });
}

/** Keys, and the items of lists, become mixed if their type `differs` between chunks, as it may from file to file. */
export function loosened(partials: PartialGroups, differs: boolean[], grouping: Grouping, room: Room): PartialGroups {
  const lists = placesOf(grouping, 'list', 'distinct');
  return partials.map((column, i) => {
    if (!differs[i]) return column;
    if (i < grouping.keys) return asMixed(column, room);
    return lists.includes(i) ? withMixedItems(column, room) : column;
  });
}

/** The kinds of aggregate whose states have all of a group's values. */
const COLLECTIONS: GroupAggregate['kind'][] = ['median', 'distinct', 'list'];

/**
 * Puts their results in place of the states of collections, which is for groups that are complete. The result is the
 * state's first column, and any others are no longer lists.
 */
export function settled(partials: PartialGroups, grouping: Grouping, room: Room): PartialGroups {
  const states = statesOf(partials, grouping).flatMap((state, i) => {
    const aggregate = grouping.aggregates[i];
    if (!COLLECTIONS.includes(aggregate.kind)) return state;
    const counts = partials[grouping.keys];
    return [resultOf(state, aggregate, room), ...state.slice(1).map(() => counts)];
  });
  return withStates(partials, grouping, states);
}

function resultOf(state: Column[], aggregate: GroupAggregate, room: Room): Column {
  const isSettled = COLLECTIONS.includes(aggregate.kind) && state[state.length - 1].type.kind !== 'list';
  return isSettled ? state[0] : AGGREGATORS[aggregate.kind].finish(state, aggregate, room);
}

/** The same groups, as if their collections had no values. */
export function withoutValues(partials: PartialGroups, grouping: Grouping, room: Room): PartialGroups {
  const { length } = partials[0];
  const offsets = room.array(Uint32Array, length + 1).fill(0);
  const states = statesOf(partials, grouping).flatMap((state, i) =>
    COLLECTIONS.includes(grouping.aggregates[i].kind)
      ? state.map(({ type }) => ({ ...emptyColumn(type), length, offsets }))
      : state,
  );
  return withStates(partials, grouping, states);
}

function withStates(partials: PartialGroups, { keys }: Grouping, states: Column[]): PartialGroups {
  return [...partials.slice(0, keys + 1), ...states, ...partials.slice(keys + 1 + states.length)];
}

/** Each group once. */
export function mergePartials(partials: PartialGroups, grouping: Grouping, room: Room): PartialGroups {
  const { keys, aggregates, shape } = grouping;
  const { length, values } = partials[keys];
  const groups = findGroups(partials.slice(0, keys), length, room);
  if (groups.count === length) return partials;
  const [given, counts] = [arrayOf(Float64Array, values), room.array(Float64Array, groups.count).fill(0)];
  for (let row = 0; row < length; row++) counts[groups.ofRow[row]] += given[row];
  const states = statesOf(partials, grouping).flatMap((state, i) =>
    AGGREGATORS[aggregates[i].kind].merge(state, groups, aggregates[i], room),
  );
  const shapes = shape ? mergeShapes(partials.slice(-SHAPE_STATE_WIDTH), groups, shape, room) : [];
  return [...keysOf(partials, keys, groups, room), ...withCounts(counts, states), ...shapes];
}

/** The columns of the result, for partials that have each group once. */
export function finishPartials(partials: PartialGroups, grouping: Grouping, room: Room): Column[] {
  const { keys, aggregates, select } = grouping;
  const states = statesOf(partials, grouping);
  return select.map((place) => {
    if (place <= keys) return place < keys ? partials[place] : wholeCounts(partials[keys], room);
    if (place > keys + aggregates.length) return partials[partials.length - 1];
    return resultOf(states[place - keys - 1], aggregates[place - keys - 1], room);
  });
}

function wholeCounts({ length, values }: Column, room: Room): Column {
  const [counts, bytes] = [arrayOf(Float64Array, values), room.array(Uint8Array, 8 * length)];
  const words = arrayOf(Uint32Array, bytes);
  for (let group = 0; group < length; group++) {
    words[2 * group] = counts[group];
    words[2 * group + 1] = counts[group] / 2 ** 32;
  }
  return { type: INT64, length, values: bytes };
}

/** Copies them into batches that can travel. Their row numbers mean nothing. */
export function inBatches(partials: PartialGroups, room: Room): Batch[] {
  const { length } = partials[0];
  const step = Math.ceil(length / Math.ceil(bytesInColumns(partials) / PARTIAL_BYTES));
  const all = { rows: pickAll([length], room).rows };
  const batches: Batch[] = [];
  for (let from = 0; from < length; from += step)
    batches.push(batchOf(gatherColumns([partials], slicePicks(all, from, from + step), freshRoom)));
  return batches;
}

export function batchOf(partials: PartialGroups): Batch {
  const zeros = new Uint32Array(partials[0].length);
  return { left: zeros, right: zeros, columns: partials };
}

/** Version 1 stored the key and then one cell of JSON, with the count and a list of the aggregates' states. */
export function partialsIn({ left, columns = [] }: Batch, { keys, aggregates }: Grouping): PartialGroups {
  if (columns[keys].type.kind === 'float') return columns;
  const saved: [number, never[]][] = Array.from(left, (_, row) => JSON.parse(textAt(columns[keys], row)));
  const counts = Float64Array.from(saved, ([count]) => count);
  const states = aggregates.flatMap(
    ({ kind }, i) =>
      AGGREGATORS[kind].fromVersion1?.(
        saved.map((group) => group[1][i]),
        freshRoom,
      ) ?? [],
  );
  return [...columns.slice(0, keys), columnOf(DOUBLE, counts), ...states];
}
