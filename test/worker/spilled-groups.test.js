// Groups that keep their values, on disk and in steps so small that single groups outgrow them, against a Map.
import fc from 'fast-check';
import { MemoryError } from 'sweepjoin';
import { expect, test } from 'vitest';
import { ColumnBuilder } from '../../dist/formats/columns/column-builder.js';
import { DOUBLE, GEOMETRY, INT32, MIXED } from '../../dist/shared/table/data-type.js';
import { groupRows } from '../../dist/worker/groups/group-tasks.js';
import { inlineThreads, pileFor, rowsOfPile, signal } from '../support/groups.js';

const [DIGITS, SHAPE] = [3, 5];

function columnOf(type, values, add) {
  const builder = new ColumnBuilder(type);
  for (const value of values) {
    if (value === null) builder.addNull();
    else add(builder, value);
  }
  return builder.finish();
}

const doubles = (values) => columnOf(DOUBLE, values, (builder, value) => builder.addDouble(value));
const wholes = (values) => columnOf(INT32, values, (builder, value) => builder.addWhole(value));
const spelt = (texts) => columnOf(MIXED, texts, (builder, text) => builder.addText(text, DIGITS));

function points(xs) {
  return columnOf(GEOMETRY, xs, (builder, x) => {
    const wkb = Buffer.from('0101000000'.padEnd(42, '0'), 'hex');
    wkb.writeDoubleLE(x, 5);
    builder.addBytes(SHAPE, wkb, 0, wkb.length);
  });
}

function medianOf(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const [low, high] = [sorted[(sorted.length - 1) >> 1], sorted[sorted.length >> 1]];
  if (sorted.length === 0) return null;
  return (Number.isFinite(low + high) ? (low + high) / 2 : low / 2 + high / 2) + 0;
}

const row = fc.record({
  // Two keys have most of the rows.
  key: fc.oneof(fc.constantFrom(7, 20), fc.constant(7), fc.noBias(fc.integer({ min: 0, max: 40 }))),
  value: fc.option(fc.oneof(fc.double({ noNaN: true, noDefaultInfinity: true }), fc.integer({ min: -3, max: 3 }))),
  isRespelt: fc.boolean(),
});
const jobs = fc.record({
  rows: fc.array(row, { minLength: 150, maxLength: 300 }),
  hasSpellings: fc.boolean(),
  needsOneRow: fc.boolean(),
  hasOneRow: fc.boolean(),
  limit: fc.constantFrom(0, 3000),
});

test('medians, distinct values, lists and shapes are those of a Map', async () => {
  const tasks = new Set();
  const property = fc.asyncProperty(jobs, async ({ rows, hasSpellings, needsOneRow, hasOneRow, limit }) => {
    const aggregates = ['median', 'distinct', 'list'].map((kind) => ({ kind, column: 'value', side: 'left' }));
    const shape = { side: 'right', needsOneRow, isHeld: false };
    const grouping = { keys: 1, aggregates, select: [0, 1, 2, 3, 4, 5], countsLoneRows: false, shape };
    const threads = inlineThreads(2);
    const pile = pileFor(grouping, threads, { limit, stepBytes: 4000 });
    const numbered = rows.map((own, left) => ({ ...own, left, right: hasOneRow ? own.key : left }));
    for (let from = rows.length; from > 0; from -= 20) {
      const some = numbered.slice(Math.max(0, from - 20), from);
      const [keys, given, lefts, rights] = ['key', 'value', 'left', 'right'].map((name) =>
        some.map((own) => own[name]),
      );
      const values = doubles(given);
      const key = hasSpellings ? spelt(some.map(({ key, isRespelt }) => key + (isRespelt ? '.0' : ''))) : wholes(keys);
      const batch = { left: Uint32Array.from(lefts), right: Uint32Array.from(rights) };
      batch.columns = [key, values, values, values, points(rights)];
      await pile.add(groupRows({ rows: batch, grouping }).batches, signal);
    }
    const groups = [...new Set(rows.map(({ key }) => key))].sort((a, b) => a - b);
    const lacksShapes = needsOneRow && !hasOneRow;
    const expected = groups.map((key, number) => {
      const members = numbered.filter((own) => own.key === key);
      const values = members.map(({ value }) => value).filter((value) => value !== null);
      const distinct = new Set(values.map((value) => (Object.is(value, -0) ? '-0' : value))).size;
      const first = lacksShapes ? null : { type: 'Point', coordinates: [members[0].right, 0] };
      return [number, key, members.length, medianOf(values), distinct, values.map((value) => value + 0), first];
    });
    const found = await rowsOfPile(pile);
    expect(
      found.map((cells) =>
        cells.with(
          5,
          cells[5].map((value) => value + 0),
        ),
      ),
    ).toEqual(expected);
    expect(pile.lacksShapes).toBe(lacksShapes);
    expect(pile.store.bytes).toBeGreaterThan(8 * rows.length);
    for (const name of threads.calls) tasks.add(name);
  });
  await fc.assert(property, { seed: 1, numRuns: 30 });
  expect([...tasks]).toEqual(expect.arrayContaining(['countDigits', 'listItems', 'listRows', 'settleChunks']));
});

test('only a group whose one row cannot fit is refused', async () => {
  const length = 1 << 16;
  const [left, right] = [Uint32Array.from({ length }, (_, i) => i), new Uint32Array(length)];
  const columns = [wholes(right), doubles(left)];
  const resultOf = async (kind) => {
    const grouping = { keys: 1, aggregates: [{ kind }], select: [2], countsLoneRows: false };
    const pile = pileFor(grouping, inlineThreads(1), { limit: 0, stepBytes: 2 ** 22, memory: 2 ** 20 });
    const { batches } = groupRows({ rows: { left, right, columns }, grouping });
    for (let call = 0; call < 40; call++) await pile.add(batches, signal);
    return rowsOfPile(pile).catch((error) => error);
  };
  expect(await resultOf('median')).toEqual([[0, (length - 1) / 2]]);
  const error = await resultOf('list');
  expect(error).toBeInstanceOf(MemoryError);
  expect(error.message).toMatch(/list of one group needs about \d+MB.*Raise --memory/);
});
