// Each parser that is ours, and our checks of Parquet, on files that are cut off or changed.
// Each gives rows or a bad-input error, and nothing else.
import fs from 'node:fs';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { expect, test } from 'vitest';
import { companionsOfCopy, writeCopy } from '../../dist/formats/converted/conversion.js';
import { converterOf } from '../../dist/formats/formats.js';
import { openFile } from '../../dist/worker/open/open-file.js';
import { scanSplit } from '../../dist/worker/scan/scan-split.js';
import { wkt } from '../cases/inputs.js';
import { random } from '../support/boxes.js';
import { folderWith } from '../support/files.js';
import { fixtureBytes } from '../support/layers.js';
import { ESRI, GPX, KML, SHEET, TOPOJSON } from '../support/sent-files.js';
import { zipOf } from '../support/workbook.js';

const ROUNDS = Number(process.env.SWEEPJOIN_FUZZ_ROUNDS ?? 500);

const hexWkb =
  '0107000020E610000002000000010100008000000000000014400000000000804640000000000000F03F01030000000100000003000000'.padEnd(
    206,
    '0',
  );
const shapes = wkt(
  'MULTIPOLYGON(((0 0,4 0,0 4,0 0),(1 1,2 1,1 2,1 1)),EMPTY)',
  'GEOMETRYCOLLECTION(POINT Z(1 2 3),MULTIPOINT(1 1,2 2))',
);
const shapefile = (stem) =>
  Object.fromEntries(['shp', 'shx', 'dbf'].map((end) => [`a.${end}`, fixtureBytes(`${stem}.${end}`)]));
const { 'a.shx': _, ...withoutIndex } = shapefile('heights');
const column = (name, type, encoding, value) => ({
  name,
  type,
  encoding,
  data: Array.from({ length: 20 }, (_, row) => value(row)),
});
const columnData = [
  column('x', 'DOUBLE', 'PLAIN', (row) => row),
  column('y', 'DOUBLE', 'RLE_DICTIONARY', () => 1),
  column('open', 'BOOLEAN', 'RLE', (row) => (row % 3 ? row > 9 : null)),
  column('rank', 'INT32', 'DELTA_BINARY_PACKED', (row) => row * row),
  column('name', 'STRING', 'DELTA_BYTE_ARRAY', (row) => `shop ${row}`),
];
const parquet = (codec) => ({ 'a.parquet': Buffer.from(parquetWriteBuffer({ columnData, codec })) });

const SAMPLES = [
  ['a table', { 'a.csv': 'Title;;\nname;lon;lat\n"a ""b""\nc";1,5;2\nd;3;4e1\n' }],
  ['WKT', { 'a.csv': shapes }],
  ['WKB', { 'a.csv': `geom\n${hexWkb}\n` }],
  ['text boxes', { 'a.txt': '0 0, 1 1\n0.5 1e-3, 2 2\n' }],
  ['GeoJSON', { 'a.geojson': fixtureBytes('sites.geojson') }],
  ['GeoJSON lines', { 'a.geojsonl': fixtureBytes('sites.geojson').toString().split('\n').slice(1, 4).join('\n') }],
  ['KML', { 'a.kml': KML }, ROUNDS / 4],
  ['GPX', { 'a.gpx': GPX }, ROUNDS / 4],
  ['Esri JSON', { 'a.json': ESRI }, ROUNDS / 4],
  ['TopoJSON', { 'a.json': TOPOJSON }, ROUNDS / 4],
  ['a Shapefile', shapefile('sites')],
  ['a Shapefile with no index', withoutIndex],
  ['FlatGeobuf', { 'a.fgb': fixtureBytes('indexed.fgb') }],
  ['FlatGeobuf with no index', { 'a.fgb': fixtureBytes('sites.fgb') }],
  ['Parquet', parquet('UNCOMPRESSED')],
  ['compressed Parquet', parquet('SNAPPY')],
  ['an Arrow stream', { 'a.arrows': fixtureBytes('layouts.arrows') }],
  ['a compressed Arrow file', { 'a.feather': fixtureBytes('layouts.feather') }],
];

function mutate(original, next) {
  const whole = (range) => Math.floor(range * next());
  const bytes = Buffer.from(original);
  const at = whole(bytes.length);
  const changes = [
    () => bytes.subarray(0, at),
    () => bytes.fill(whole(256), at, at + 1),
    () => bytes.fill(bytes[whole(bytes.length)], at, at + 1),
    () => bytes.fill(Buffer.from([0xff, 0xff, 0xff, [0x7f, 0xff, 0x0f][whole(3)]]), at, Math.min(bytes.length, at + 4)),
    () => Buffer.concat([bytes.subarray(0, at), bytes.subarray(whole(bytes.length))]),
  ];
  return changes[whole(changes.length)]();
}

/** Reads as a worker does, on this thread. Returns the number of rows. */
async function read(located, name, steps = []) {
  const { layer, step } = await openFile({
    located,
    name,
    options: { side: 'left', needsCells: true, encoding: 'utf8' },
    steps,
  });
  if (step?.kind === 'convert') {
    const to = `${located.content}.copy`;
    await writeCopy({ name, from: located.content, to }, await converterOf(step.format), step.options);
    return read({ content: to, companions: companionsOfCopy(to) }, name, [step]);
  }
  let rows = 0;
  for (const split of layer?.splits ?? []) {
    const task = { from: located, split: { ...split, name }, side: 'left', onBadRow: 'skip', sampleEvery: 1 };
    const columns = layer.needsSurvey ? (await scanSplit(task)).report.found.map((found) => found.name) : layer.columns;
    const { report } = await scanSplit({
      ...task,
      columns,
      keep: [...columns.keys()],
      keepsGeometry: true,
      shaping: { keepsShapes: true },
    });
    expect(report.bytes).toBeLessThan(1e6);
    rows += report.statistics.boxes;
  }
  return rows;
}

test.each(SAMPLES)('%s', async (_, files, rounds = ROUNDS) => {
  const path = folderWith(files);
  const [main, ...others] = Object.keys(files);
  const located = {
    content: path(main),
    companions: Object.fromEntries(others.map((name) => [name.slice(2), path(name)])),
  };
  expect(await read(located, main)).toBeGreaterThan(0);
  const next = random(1);
  for (let round = 0; round < rounds; round++) {
    const name = Object.keys(files)[round % (others.length + 1)];
    const once = mutate(files[name], next);
    const changed = once.length > 0 && next() < 0.4 ? mutate(once, next) : once;
    fs.writeFileSync(path(name), changed);
    await read(located, main).catch((error) =>
      expect(error.code, `${error.stack ?? error.cause} in round ${round}`).toBe('BAD_INPUT'),
    );
    fs.writeFileSync(path(name), files[name]);
  }
  expect(process.memoryUsage().arrayBuffers).toBeLessThan(5e8);
});

// The parts are changed before they are packed, or only the zip's checksum would be tried.
test('a workbook', async () => {
  const located = { content: folderWith()('a.xlsx'), companions: {} };
  const readParts = (parts) => {
    fs.writeFileSync(located.content, zipOf(parts));
    return read(located, 'a.xlsx');
  };
  expect(await readParts(SHEET)).toBe(1);
  const [names, next] = [Object.keys(SHEET), random(1)];
  for (let round = 0; round < ROUNDS / 4; round++) {
    const name = names[Math.min(round % 8, names.length - 1)];
    await readParts({ ...SHEET, [name]: mutate(SHEET[name], next) }).catch((error) => {
      // A change may list the sheet twice, and then the user is asked to choose.
      const code = /has 2 layers/.test(error.message) ? 'USAGE' : 'BAD_INPUT';
      expect(error.code, `${error.stack ?? error.cause} in round ${round}`).toBe(code);
    });
  }
});
