// Seeded random conditions against SQLite, on the typed columns of a Parquet file with small row groups.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { parquetWriteBuffer } from 'hyparquet-writer';
import sqlite from 'node-sqlite3-wasm';
import { afterAll, describe, expect, test } from 'vitest';
import { bindCondition } from '../../dist/coordinator/conditions/bind.js';
import { mayPass } from '../../dist/coordinator/conditions/may-pass.js';
import { skipSplits } from '../../dist/coordinator/skipping/skip-splits.js';
import { ColumnBuilder } from '../../dist/formats/columns/column-builder.js';
import { freshRoom } from '../../dist/formats/columns/room.js';
import { shortestFloat } from '../../dist/formats/columns/values.js';
import { filterRows } from '../../dist/formats/conditions/filter-rows.js';
import { reader } from '../../dist/formats/parquet/parquet-reader.js';
import { withParquet } from '../../dist/formats/parquet/read/parquet-file.js';
import { readColumn } from '../../dist/formats/parquet/read/read-column.js';
import { withFile } from '../../dist/formats/sources/input-file.js';
import { parseExpressions } from '../../dist/shared/expression/parse.js';
import { random } from '../support/boxes.js';

const ROWS = 160;
const next = random(16);
const below = (count) => Math.floor(count * next());
const pick = (items) => items[below(items.length)];

const WORDS = ['', 'a', 'A', 'ab', 'aab', 'a%', 'a_b', "d'Arc", 'é', 'éa', '𝒳b', '\uffeeb', 'zz'];
const PATTERNS = ['%', '', '_', '__', 'a%', '%b', '%a%b', '_b', 'a!%', 'a!_%', '%é%', '%_a', "d'%", 'A%'];
const LARGE = 2n ** 62n;
const START = Date.UTC(2024, 1, 27);
const HOUR = 3_600_000;
const iso = (milliseconds) => new Date(milliseconds).toISOString();
const quoted = (text) => `'${text.replaceAll("'", "''")}'`;

/** Values drift with the row, so that statistics can rule out row groups. Some groups have only nulls, or none. */
const drawn = (draw) =>
  Array.from({ length: ROWS }, (_, row) => {
    const isNull = row >> 3 === 5 || (row > 80 && next() < 0.2);
    return isNull ? null : draw(Math.floor(row / 16) + below(3) - 5);
  });
const data = {
  small: drawn((n) => n),
  large: drawn((n) => LARGE + BigInt(n)),
  price: drawn((n) => n / 4),
  real: drawn((n) => n / 10),
  single: drawn((n) => n / 10),
  word: drawn((n) => WORDS.toSorted()[n + 5]),
  other: drawn(() => pick(WORDS)),
  digits: drawn((n) => pick([`${n}`, `${n}.0`, `${n}.5`, 'x'])),
  day: drawn((n) => START + 24 * HOUR * n),
  moment: drawn((n) => START + 12 * HOUR * n + pick([0, 0, 250])),
  written: drawn((n) =>
    pick([iso(START + 12 * HOUR * n), iso(START + 12 * HOUR * n).replace('.000Z', '+02:00'), 'soon']),
  ),
  flag: drawn((n) => n > 0),
  inner: drawn((n) => n),
};

const leaf = (name, type, more) => ({ name, type, repetition_type: 'OPTIONAL', ...more });
const text = (name) => leaf(name, 'BYTE_ARRAY', { converted_type: 'UTF8' });
const schema = [
  { name: 'root', num_children: 15 },
  leaf('small', 'INT32'),
  leaf('large', 'INT64'),
  leaf('price', 'INT64', { converted_type: 'DECIMAL', precision: 12, scale: 2 }),
  leaf('real', 'DOUBLE'),
  leaf('single', 'FLOAT'),
  ...['word', 'other', 'digits'].map(text),
  leaf('day', 'INT32', { converted_type: 'DATE' }),
  leaf('moment', 'INT64', { converted_type: 'TIMESTAMP_MICROS' }),
  text('written'),
  leaf('flag', 'BOOLEAN'),
  { name: 'outer', repetition_type: 'OPTIONAL', num_children: 1 },
  leaf('in ner', 'INT32'),
  leaf('x', 'DOUBLE'),
  leaf('y', 'DOUBLE'),
];
const columnData = Object.entries({ ...data, x: data.real, y: data.real }).map(([name, values]) => {
  if (name === 'inner')
    return { name: 'outer', data: values.map((n, row) => (n === null && row % 2 ? null : { 'in ner': n })) };
  return {
    name,
    data: values.map((value) => (value !== null && (name === 'day' || name === 'moment') ? new Date(value) : value)),
  };
});
const folder = mkdtempSync(`${tmpdir()}/expressions-`);
const path = `${folder}/typed.parquet`;
writeFileSync(path, new Uint8Array(parquetWriteBuffer({ columnData, schema, rowGroupSize: 8 })));
const filtered = [...Object.keys(data), 'outer.in ner'];
const { layer, columns } = await withFile({ content: path, companions: {} }, 'typed.parquet', async (file) => ({
  layer: await reader.open(file, { side: 'left', filtered }),
  columns: await withParquet(file, (parquet) =>
    [...parquet.nodes.values()].map((node) => readColumn(parquet, node, 0, ROWS, freshRoom)),
  ),
}));

// As in GeoJSON, some of its cells are numbers and some are text.
const mixed = new ColumnBuilder({ kind: 'mixed' });
for (const [row, value] of data.real.entries()) {
  if (value === null) mixed.addNull();
  else if (row % 2) mixed.addDouble(value);
  else mixed.addText(String(value));
}
columns.push(mixed.finish());
const known = [...layer.columns, 'mixed'].map((name, column) => ({
  name,
  column,
  side: 'left',
  type: layer.types[column] ?? { kind: 'text' },
}));

const database = new sqlite.Database();
const names = Object.keys(data).map((name) => `"${name}"`);
database.exec(`PRAGMA case_sensitive_like = ON; CREATE TABLE t (n, ${names})`);
for (let row = 0; row < ROWS; row++)
  database.run(`INSERT INTO t VALUES (?${', ?'.repeat(names.length)})`, [
    row,
    ...Object.values(data).map((values) => values[row]),
  ]);
afterAll(() => {
  database.close();
  rmSync(folder, { recursive: true });
});

/** Each expression is a pair: as we write it, and as SQLite has to be told it. */
const same = (written) => [written, written];
const both = (strings, ...parts) =>
  [0, 1].map((dialect) => String.raw(strings, ...parts.map((part) => (Array.isArray(part) ? part[dialect] : part))));
const orNull = (draw) => (next() < 0.04 ? same('NULL') : draw());
const DIGITS = ['digits', "CAST(NULLIF(digits, 'x') AS REAL)"];

/** Their sums and products are exact in doubles, so it makes no difference that SQLite has no decimals. */
function exactNumber(depth) {
  if (depth > 0 && next() < 0.5)
    return next() < 0.15
      ? both`-(${exactNumber(depth - 1)})`
      : both`(${exactNumber(depth - 1)} ${pick(['+', '-', '*'])} ${exactNumber(0)} ${pick(['+', '-', '*'])} ${exactNumber(0)})`;
  return orNull(() =>
    pick([
      same('small'),
      same('price'),
      ['outer."in ner"', '"inner"'],
      same(`${below(12) - 5}`),
      same(`${(below(12) - 5) / 4}`),
    ]),
  );
}

const SORTS = {
  number: () =>
    pick([
      () => exactNumber(0),
      () => exactNumber(2),
      () => same(`${(below(12) - 5) / 10}`),
      () => pick([same('real'), same('single'), both`(real * ${exactNumber(1)})`]),
      () => pick([both`(${DIGITS} + 0)`, ['(mixed * 1)', 'real']]),
      () => {
        const [a, b] = [exactNumber(1), exactNumber(1)];
        return [`${a[0]} / ${b[0]}`, `1.0 * ${a[1]} / ${b[1]}`];
      },
    ])(),
  large: () =>
    pick([
      same('large'),
      same('large'),
      same('large + small'),
      same('large - 1'),
      same(`${LARGE + BigInt(below(12) - 5)}`),
    ]),
  text: () => orNull(() => same(pick(['word', 'word', 'other', quoted(pick(WORDS)), quoted(pick(WORDS))]))),
  time() {
    const at = iso(START + 12 * HOUR * (below(24) - 10));
    const spelled = pick([
      at.slice(0, 10),
      at,
      at.slice(0, 16).replace('T', ' '),
      at.replace('.000Z', '.25Z'),
      at.replace('.000Z', '-12:00'),
    ]);
    const literal = [`TIMESTAMP '${spelled}'`, `round(1000 * unixepoch('${spelled}', 'subsec'))`];
    return pick([
      same('day'),
      same('moment'),
      literal,
      literal,
      ['day + 2', `day + ${48 * HOUR}`],
      ['moment - 0.25', 'moment - 250'],
    ]);
  },
};

const OPERATORS = ['=', '<>', '!=', '<', '<=', '>', '>='];

function condition(depth) {
  if (depth > 0 && next() < 0.6) {
    const part = () => condition(depth - 1);
    const joiner = () => pick(['AND', 'or']);
    return pick([
      () => both`NOT ${part()}`,
      () => both`(${part()} ${joiner()} ${part()})`,
      () => both`${part()} ${joiner()} ${part()}`,
    ])();
  }
  const value = SORTS[pick(Object.keys(SORTS))];
  const not = pick(['', 'NOT ']);
  return pick([
    () => both`${value()} ${pick(OPERATORS)} ${value()}`,
    () => both`${value()} ${pick(OPERATORS)} ${value()}`,
    () => both`${value()} ${not}BETWEEN ${value()} AND ${value()}`,
    () => both`${value()} ${not}IN (${value()}, ${value()}, ${value()})`,
    () => both`${value()} IS ${not}NULL`,
    () =>
      both`${SORTS.text()} ${not}LIKE ${pick([same(quoted(pick(PATTERNS))), SORTS.text()])}${pick(['', " ESCAPE '!'"])}`,
    () => same(pick(['flag', 'flag = TRUE', 'flag <> false', 'flag IS NULL', 'flag < small'])),
    () => both`${pick([DIGITS, ['mixed', 'real']])} ${pick(OPERATORS)} ${below(12) - 5}`,
    () => both`${['written', '1000 * unixepoch(written)']} ${pick(OPERATORS)} ${SORTS.time()}`,
  ])();
}

function bound(written) {
  const scope = { text: written, flag: '--left-where', columns: known };
  return bindCondition(parseExpressions(scope)[0], scope);
}

const rowsOf = (passes) => [...passes.keys()].filter((row) => passes[row]);
const passing = (written) => rowsOf(filterRows(bound(written), ROWS, (column) => columns[column], freshRoom));

const splitsFor = (filter) => skipSplits(layer, (split, { fields }) => mayPass(filter, layer, split, fields)).splits;

test('random conditions keep the rows that SQLite keeps, and statistics rule out no such row', () => {
  const seen = { kept: 0, skipped: 0 };
  for (let round = 0; round < 1000; round++) {
    const [ours, theirs] = condition(round % 4);
    const expected = database.all(`SELECT n FROM t WHERE ${theirs} ORDER BY n`).map(({ n }) => n);
    expect(passing(ours).join(), ours).toBe(expected.join());
    const splits = splitsFor(bound(ours));
    expect(
      expected.filter((row) => !splits.some(({ start, end }) => start <= row && row < end)),
      ours,
    ).toEqual([]);
    seen.kept += expected.length;
    seen.skipped += splits.reduce((rows, { start, end }) => rows - (end - start), ROWS);
  }
  expect(Math.min(seen.kept, seen.skipped)).toBeGreaterThan(0.1 * 1000 * ROWS);
}, 120_000);

test.each([
  'small > 3',
  `large = ${LARGE}`,
  'price < -1',
  'single = 0.1',
  "word = 'a'",
  "day > '2024-03-01'",
  "moment < '2024-02-26'",
  'NOT flag',
  'outer."in ner" IN (4, 5)',
  'small IS NULL',
])('statistics rule out many rows for %s', (written) => {
  const splits = splitsFor(bound(written));
  expect(splits.reduce((rows, { start, end }) => rows + end - start, 0)).toBeLessThan(0.7 * ROWS);
  for (let i = 0; i < splits.length; i++)
    expect(splits[i].rowsBefore).toBe(splits[i].start - (splits[i - 1]?.end ?? 0));
});

test.each([
  ["'9' < '10'", true],
  ["'9' < '10a'", false],
  ["'1' = '1.0'", false],
  ["'1' >= '1.0' AND '1' <= '1.0'", true],
  ["'1.0' = 1", true],
  ['0.1 + 0.2 = 0.3', true],
  ['7 / 2 = 3.5 AND 1 / 0 IS NULL', true],
  ['18446744073709551615 - 18446744073709551614 = 1', true],
  ['18446744073709551615 IN (18446744073709551614)', false],
  ['1.00000000000000000001 > 1', true],
  ['1.00000000000000000001 IN (1, 2)', false],
  ["DATE '2024-03-01' - DATE '2024-02-27' = 3", true],
  ["TIMESTAMP '2024-03-01 00:00:00.000000001' > '2024-03-01'", true],
  [`'${'a'.repeat(3000)}' LIKE '${'%a'.repeat(1000)}b'`, false],
])('constant condition %#', (written, holds) => {
  expect(passing(written).length).toBe(holds ? ROWS : 0);
});

test('a condition goes on from one run of rows to the next', () => {
  const length = 5000;
  const [numbers, texts, flags] = [{ kind: 'float', bits: 64 }, { kind: 'text' }, { kind: 'boolean' }].map(
    (type) => new ColumnBuilder(type),
  );
  const isNull = (row) => row % 11 === 0;
  for (let row = 0; row < length; row++) {
    if (isNull(row)) numbers.addNull();
    else numbers.addDouble(row % 7);
    texts.addText(String(row % 5));
    flags.addBoolean(row % 3 === 0);
  }
  const own = { real: numbers.finish(), word: texts.finish(), flag: flags.finish() };
  const passes = filterRows(bound('real > word AND flag'), length, (column) => own[known[column].name], freshRoom);
  expect(rowsOf(passes)).toEqual(
    [...passes.keys()].filter((row) => !isNull(row) && row % 7 > row % 5 && row % 3 === 0),
  );
});

test('a float is read as the shortest number that is written for it', () => {
  for (let round = 0; round < 20_000; round++) {
    const value = Math.fround(round % 2 ? (next() - 0.5) * 10 ** (below(24) - 12) : below(1e6) / 2 ** below(12));
    const short = [6, 7, 8, 9]
      .map((digits) => Number(value.toPrecision(digits)))
      .find((own) => Math.fround(own) === value);
    if (shortestFloat(value) !== short) expect(shortestFloat(value)).toBe(short);
  }
});

describe('errors', () => {
  test('point at the place, and suggest a column', () => {
    expect(() => bound('small > 1 AND pirce < 2')).toThrow(
      '--left-where, at character 15: there is no column "pirce". Did you mean "price"?\n  small > 1 AND pirce < 2\n                ^',
    );
  });

  test.each([
    ['SMAL > 1', /Did you mean "small"/],
    ['word = card', /Text goes in single quotes/],
    ['outer.inner = 1', /no field "inner". Did you mean "in ner"/],
    ['process.exit(0)', /no functions/],
    ['small >', /character 8: expected a column or a value, but found the end/],
    ['(small > 1', /expected "\)"/],
    ['small > 1, real > 1', /expected an operator or the end/],
    ["word = 'a", /character 8: this text has no closing quote/],
    ['flag && flag', /write AND/],
    ['small > 1 -- 2', /comments/],
    ['small', /a number, and not a condition/],
    ["small = 'many'", /"many" is not a number/],
    ["day = '2024-02-30'", /is not a date/],
    ['day > 2024-02-03', /cannot compare a date with a number/],
    ['day * 2 > 1', /cannot take a date/],
    ['outer = 1', /IS NULL/],
    [`${'('.repeat(5000)}flag${')'.repeat(5000)}`, /at most 100 levels/],
    [`${'NOT '.repeat(4000)}flag`, /at most 100 levels/],
    [`${'1+'.repeat(5000)}1 > 1`, /at most 100 levels/],
    [`flag${' '.repeat(20_000)}`, /at most 20000 characters/],
  ])('%#', (written, message) => {
    expect(() => bound(written)).toThrow(message);
  });
});
