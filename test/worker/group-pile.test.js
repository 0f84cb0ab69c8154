// Typed partial groups against a Map of plain values, with sums in BigInt.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ColumnBuilder } from '../../dist/formats/columns/column-builder.js';
import { conform } from '../../dist/formats/columns/conform.js';
import { kindAt, textAt } from '../../dist/formats/columns/values.js';
import { fromWhole, toWhole } from '../../dist/geometry/exact.js';
import { NO_ROW } from '../../dist/shared/table/batch.js';
import { decodeBatch, encodeBatch } from '../../dist/shared/table/batch-codec.js';
import { BOOLEAN, DATE, DOUBLE, FLOAT, INT32, INT64, MIXED, TEXT, UINT64 } from '../../dist/shared/table/data-type.js';
import { groupRows } from '../../dist/worker/groups/group-tasks.js';
import { inlineThreads, pileFor, rowsOfPile, signal } from '../support/groups.js';

const KINDS = { text: 1, double: 2, digits: 3, json: 4 };

/** A value is null, or its kind and its text. */
const valuesOf = (kind, ...texts) => fc.constantFrom(...texts).map((text) => ({ kind, text: String(text) }));
const wholes = (min, max) => fc.bigInt({ min, max }).map((whole) => ({ kind: 'digits', text: String(whole) }));
const doubles = fc.oneof(
  valuesOf('double', 0, '-0', 1, 0.1, 1e17, -1e17, 2 ** 53, 2 ** 53 - 1, 1e-30, NaN, Infinity, -Infinity),
  fc.double({ min: -1e9, max: 1e9 }).map((value) => ({ kind: 'double', text: String(value) })),
);
const numerals = valuesOf('text', 1, 9, 10, '09', -1, ' 2.50 ', '1e3', '', 'NA', 2n ** 53n, 2n ** 53n + 1n);
const words = valuesOf('text', 'a', 'B', 'é', 'Nowhere', 'building 1', 'building 10', '1 a', '\uffee', '😀', '1-2');
const spellings = valuesOf('digits', 1, '1.0', '1e0', '0.50', '5e-1', '-0.0', 0, -1, 100, '1.00E2');

const NUMERIC = [
  [{ kind: 'int', bits: 8, signed: true }, wholes(-128n, 127n)],
  [INT32, wholes(-12n, 120n)],
  [INT64, fc.oneof(wholes(-(2n ** 63n), 2n ** 63n - 1n), wholes(2n ** 53n - 2n, 2n ** 53n + 2n), wholes(-3n, 11n))],
  [UINT64, wholes(2n ** 64n - 4n, 2n ** 64n - 1n)],
  [DOUBLE, doubles],
  [FLOAT, valuesOf('double', 0.1, 0.2, -3.5, '-0', 100)],
  [{ kind: 'decimal', precision: 5, scale: 2 }, valuesOf('digits', '1.00', '0.50', '-2.25', '100.00')],
  [TEXT, numerals],
  [MIXED, fc.oneof(numerals, spellings, doubles)],
];
const ANY = [
  ...NUMERIC,
  [TEXT, fc.oneof(words, numerals)],
  [BOOLEAN, valuesOf('json', true, false)],
  [DATE, valuesOf('text', '1969-12-31', '2025-12-31', '2026-03-01')],
  [MIXED, fc.oneof(words, spellings, doubles)],
];

function columnOf(type, values) {
  const builder = new ColumnBuilder(MIXED);
  for (const value of values) {
    if (value === null) builder.addNull();
    else if (value.kind === 'double') builder.addDouble(Number(value.text));
    else builder.addText(value.text, KINDS[value.kind]);
  }
  return conform(builder.finish(), '', type);
}

/** Calls whose columns are two keys, a number and anything. Each column has one type, or two that take turns. */
const jobs = fc
  .tuple(
    ...[ANY, ANY, NUMERIC, ANY].map((types) => fc.array(fc.constantFrom(...types), { minLength: 1, maxLength: 2 })),
  )
  .chain((choices) =>
    fc.tuple(
      ...[0, 1, 2, 3].map((call) => {
        const chosen = choices.map((types) => types[call % types.length]);
        const row = fc.record({
          cells: fc.tuple(...chosen.map(([, values]) => fc.option(values))),
          isLone: fc.boolean(),
        });
        return fc
          .array(row, { maxLength: 25, size: 'max' })
          .map((rows) => ({ types: chosen.map(([type]) => type), rows }));
      }),
    ),
  );

/** Null for a blank, and NaN for text. */
function numberOf(value) {
  const text = value?.text.trim() ?? '';
  if (text === '' || text === 'NA' || text === 'NaN') return null;
  return value.kind !== 'double' && /^-?\d+$/.test(text) && !Number.isSafeInteger(Number(text))
    ? BigInt(text)
    : Number(text);
}

const order = (a, b) => (a === null || b === null ? (a === null) - (b === null) : a < b ? -1 : Number(a > b));

function total(values, isMean) {
  const terms = values.map(numberOf).filter((term) => term !== null);
  if (terms.length === 0) return null;
  const infinite = terms.filter((term) => term === Infinity || term === -Infinity);
  if (infinite.length > 0) return String(infinite.reduce((a, b) => a + b));
  const sum = terms.reduce((whole, term) => whole + (typeof term === 'bigint' ? term << 1074n : toWhole(term)), 0n);
  if (isMean) return String(fromWhole(sum) / terms.length);
  return String(
    terms.every((term) => typeof term === 'bigint' || Number.isSafeInteger(term)) ? sum >> 1074n : fromWhole(sum),
  );
}

function extreme(all, sign) {
  const values = all.filter((value) => numberOf(value) !== null);
  if (values.length === 0) return null;
  const isText = (value) => Number.isNaN(numberOf(value)) || /^0\d+$/.test(value.text);
  const rivals = values.some(isText)
    ? values.filter(({ kind }) => kind !== 'double').map(({ text }) => text)
    : values.map(numberOf);
  return String(rivals.sort((a, b) => sign * order(a, b) || (typeof b === 'bigint') - (typeof a === 'bigint'))[0]);
}

function bytesOf(value) {
  if (value === null) return null;
  const bytes = value.kind === 'double' ? Float64Array.of(Number(value.text)).buffer : value.text;
  return Buffer.from(bytes).toString('latin1');
}

function oracle(rows, keys) {
  const groups = new Map();
  const identityOf = (value) =>
    value && [
      value.kind,
      value.kind === 'digits' && /[.e]/i.test(value.text) ? String(Number(value.text)) : value.text,
    ];
  const spelling = (key) => key.map((value) => value && `${String(value.text.length).padStart(3)}${value.text}`).join();
  for (const row of rows) {
    const key = row.cells.slice(0, keys);
    const identity = JSON.stringify(key.map(identityOf));
    const group = groups.get(identity) ?? { key, rows: [] };
    if (spelling(key) < spelling(group.key)) group.key = key;
    group.rows.push(row);
    groups.set(identity, group);
  }
  const hasText = [0, 1].map((i) => rows.some(({ cells }) => Number.isNaN(numberOf(cells[i]))));
  const ranks = ({ key }) => [
    ...key.flatMap((value, i) => [hasText[i] ? 0 : numberOf(value), bytesOf(value)]),
    ...key.map((value) => KINDS[value?.kind] ?? 0),
  ];
  return [...groups.values()]
    .map((group) => ({ ...group, ranks: ranks(group) }))
    .sort((a, b) => a.ranks.reduce((found, rank, i) => found || order(rank, b.ranks[i]), 0))
    .map(({ key, rows }, number) => {
      const [numbers, others] = [2, 3].map((i) => rows.map(({ cells }) => cells[i]));
      const count = String(rows.filter(({ isLone }) => !isLone).length);
      const aggregates = [total(numbers, false), total(numbers, true), extreme(others, 1), extreme(others, -1)];
      return [number, ...key.map((value) => value?.text ?? null), count, ...aggregates];
    });
}

function batchOf(columns, isLone = () => false) {
  const left = Uint32Array.from({ length: columns[0].length }, (_, row) => row);
  return { left, right: left.map((row) => (isLone(row) ? NO_ROW : 0)), columns };
}

const textOrNull = (column, row) => (kindAt(column, row) === 0 ? null : textAt(column, row));

test('groups are those of a Map, whatever the types, the pieces and the way through the store', async () => {
  const settings = fc.record({
    keys: fc.constantFrom(1, 2),
    pieceRows: fc.constantFrom(12, 1000),
    limit: fc.constantFrom(0, 1500, Infinity),
    isStored: fc.boolean(),
    type: fc.constantFrom(INT64, DOUBLE),
  });
  const property = fc.asyncProperty(jobs, settings, async (calls, { keys, pieceRows, limit, isStored, type }) => {
    const aggregates = [{ kind: 'sum', type }, { kind: 'mean' }, { kind: 'min' }, { kind: 'max' }];
    const grouping = { keys, aggregates, select: Array.from({ length: keys + 5 }, (_, i) => i), countsLoneRows: false };
    const threads = inlineThreads(2);
    const [first, last, counted] = [0, 1, 2].map(() => pileFor(grouping, threads, { pieceRows, limit }));
    for (const { types, rows } of calls) {
      const columns = [...[0, 1].slice(0, keys), 2, 2, 3, 3].map((i) =>
        columnOf(
          types[i],
          rows.map(({ cells }) => cells[i]),
        ),
      );
      const { batches } = groupRows({ rows: batchOf(columns, (row) => rows[row].isLone), grouping });
      await (isStored ? first : last).add(batches, signal);
      await counted.add(batches, signal);
    }
    for await (const batch of first.partials(signal)) await last.add([decodeBatch(encodeBatch(batch))], signal);
    const expected = oracle(
      calls.flatMap(({ rows }) => rows),
      keys,
    );
    expect(await rowsOfPile(last, textOrNull)).toEqual(expected);
    let count = 0;
    for await (const { left } of counted.finished({ output: 'count' }, signal)) count += left.length;
    expect(count).toBe(expected.length);
    if (limit !== 1500) expect(last.store.bytes > 0).toBe(limit === 0 && count > 0);
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

const digitsColumn = (type, numbers) =>
  columnOf(
    type,
    numbers.map((text) => ({ kind: 'digits', text: String(text) })),
  );
const textColumn = (type, texts) =>
  columnOf(
    type,
    texts.map((text) => ({ kind: 'text', text })),
  );

async function pileOf(aggregates, calls, threads = inlineThreads(2), limits = {}) {
  const grouping = { keys: 1, aggregates, select: [0, 1, ...aggregates.map((_, i) => 2 + i)], countsLoneRows: false };
  const pile = pileFor(grouping, threads, { pieceRows: 2000, ...limits });
  await Promise.all(calls.map((columns) => pile.add(groupRows({ rows: batchOf(columns), grouping }).batches, signal)));
  return pile;
}

test('the pile merges keys that repeat, and leaves alone those that do not', async () => {
  for (const [step, merges] of [
    [0, true],
    [1000, false],
  ]) {
    const threads = inlineThreads(2);
    const calls = Array.from({ length: 10 }, (_, call) => [
      digitsColumn(
        INT32,
        Array.from({ length: 1000 }, (_, i) => step * call + i),
      ),
    ]);
    const pile = await pileOf([], calls, threads);
    expect(threads.calls.includes('mergeGroups')).toBe(merges);
    const expected = Array.from({ length: merges ? 1000 : 10_000 }, (_, key) => [key, key, merges ? 10 : 1]);
    expect((await rowsOfPile(pile)).join(' ')).toBe(expected.join(' '));
  }
});

test('typed columns give typed results, and instants go by time', async () => {
  const instant = { kind: 'timestamp', unit: 'ms', zone: 'UTC' };
  const times = textColumn(instant, ['2026-01-01T00:00:00.500Z', '2026-01-01T00:00:00Z']);
  const small = digitsColumn(INT32, [7, 7]);
  const aggregates = [{ kind: 'sum', type: INT64 }, { kind: 'mean' }, { kind: 'min' }, { kind: 'max' }];
  const pile = await pileOf(aggregates, [[small, small, small, small, times]]);
  expect(await rowsOfPile(pile, (column, row) => [column.type, textAt(column, row)])).toEqual([
    [0, [INT32, '7'], [INT64, '2'], [INT64, '14'], [DOUBLE, '7'], [INT32, '7'], [instant, '2026-01-01T00:00:00.500Z']],
  ]);
});

test('numbers with a decimal comma are added and compared, and the first cell that is no number is named', async () => {
  const [keys, values] = [digitsColumn(INT32, [1, 1, 1]), textColumn(TEXT, ['1.000,5', '9,25', 'N/A'])];
  const aggregates = ['sum', 'max'].map((kind) => ({ kind, decimal: 'comma' }));
  expect(await rowsOfPile(await pileOf(aggregates, [[keys, values, values]]))).toEqual([[0, 1, 3, 1009.75, 1000.5]]);
  const sums = ['a', 'b'].map((column) => ({ kind: 'sum', column, side: 'left' }));
  const columns = [keys, textColumn(TEXT, ['1', '2', 'x']), textColumn(TEXT, ['1', '2026-01-01', '3'])];
  await expect(pileOf(sums, [columns])).rejects.toThrow(/"2026-01-01" in the column "b", in row 1 /);
});

test('many keys come in order, whether they were dense or sparse, and nearly in order or not', async () => {
  const shapes = fc.record({
    spread: fc.constantFrom(1, 1_000_003, 2 ** 32),
    disorder: fc.constantFrom(1, 5, 300, 100_000),
    noise: fc.infiniteStream(fc.noBias(fc.nat())),
  });
  const property = fc.asyncProperty(shapes, async ({ spread, disorder, noise }) => {
    const jump = (row) => (row % 50 === 0 || disorder > 300 ? noise.next().value % disorder : 0);
    const keys = Array.from({ length: 4000 }, (_, row) => spread * (row - 1000 + jump(row)));
    const counts = new Map();
    for (const key of keys) counts.set(key, (counts.get(key) ?? 0) + 1);
    const calls = [0, 1, 2, 3].map((call) => [digitsColumn(INT64, keys.slice(1000 * call, 1000 * (call + 1)))]);
    const expected = [...counts].sort(([a], [b]) => a - b).map((group, number) => [number, ...group]);
    expect((await rowsOfPile(await pileOf([], calls))).join(' ')).toBe(expected.join(' '));
    // So many pieces are cut in two rounds.
    const spilled = await pileOf([], calls, inlineThreads(2), { limit: 0, pieceRows: disorder === 5 ? 25 : 500 });
    expect((await rowsOfPile(spilled)).join(' ')).toBe(expected.join(' '));
    expect(spilled.store.bytes).toBeGreaterThan(2 * 16 * counts.size);
  });
  await fc.assert(property, { seed: 1, numRuns: 25 });
});
